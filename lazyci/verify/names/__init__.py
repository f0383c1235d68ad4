"""Which tests a change to import-time code reaches, name by name.

`project` resolves names, `effects` tells what a statement may change, `uses` finds the code that spells a
name, `reach` follows a name's value, and `changes` starts from the difference between two texts.
"""
