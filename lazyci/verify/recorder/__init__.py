"""The part of `lazyci verify` that runs inside the project's pytest.

It uses only the standard library and runs on Python 3.9 and later. The project's interpreter loads this
folder by its path, under another name, so its modules import each other relatively, and nothing else of
lazyci.
"""
