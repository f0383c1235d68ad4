"""Files, folders, threads and child processes."""

from tests.verify.cases.making import DATA, DATA_EDIT, library


def reads(expression, edit=DATA_EDIT, files=DATA):
    return library(
        f"import glob, pkgutil, sqlite3, subprocess, sys\ndef get():\n    return {expression}",
        "lib.get()",
        more=files,
        edit=edit,
    )


OUTSIDE = {
    "file_opened": reads("open(HERE / 'data/a.txt').read() == '1'"),
    "package_data": reads("pkgutil.get_data(__package__, 'data/a.txt') == b'1'"),
    "file_read_at_import": library(
        "TEXT = (HERE / 'data/a.txt').read_text()",
        "lib.TEXT == '1'",
        more=DATA,
        edit=DATA_EDIT,
        spared=None,
    ),
    "file_deleted": reads("(HERE / 'data/a.txt').exists()", ("data/a.txt", "", None)),
    "file_size": reads("os.path.getsize(HERE / 'data/a.txt') == 1", ("data/a.txt", "1", "10")),
    "absent_file_probed": reads("not os.path.isfile(HERE / 'local.ini')", ("local.ini", None, "")),
    "absent_file_probed_by_pathlib": reads("not (HERE / 'local.ini').exists()", ("local.ini", None, "")),
    "folder_listed": reads("len(os.listdir(HERE / 'data')) == 1", ("data/b.txt", None, "")),
    "folder_globbed": reads("len(list(HERE.glob('data/*.txt'))) == 1", ("data/b.txt", None, "")),
    "database": reads(
        "sqlite3.connect(HERE / 'a.db').execute('pragma user_version')",
        ("a.db", None, "x" * 200),
        {"a.db": ""},
    ),
    "unread_file": library("", hits=0, more=DATA, edit=DATA_EDIT),
    "source_inspected": library(
        "import inspect",
        "'why' not in lib.inspect.getsource(lib.work)",
        edit=("lib.py", "return 1", "return 1  # why"),
    ),
    "thread": library(
        """
        from concurrent.futures import ThreadPoolExecutor
        def get():
            with ThreadPoolExecutor() as pool:
                return pool.submit(work).result()
        """
    ),
    "thread_of_an_earlier_test": library(
        """
        import queue, threading
        ASK, TELL = queue.Queue(), queue.Queue()
        def serve():
            while ASK.get():
                TELL.put(10)
        SERVER = threading.Thread(target=serve, daemon=True)
        def get(more):
            SERVER.is_alive() or SERVER.start()
            ASK.put(1)
            more or ASK.put(0)
            return TELL.get()
        """,
        more={
            "test_it.py": """
                from @ import lib
                def test_hit_0():
                    assert lib.get(True) == 10
                def test_hit_1():
                    assert lib.get(False) == 10
                    lib.SERVER.join()
                def test_spared():
                    pass
                """
        },
        edit=("lib.py", "10", "11"),
    ),
    "child_program": reads("subprocess.check_output(['cat', HERE / 'data/a.txt']) == b'1'"),
    "child_python": library(
        """
        import subprocess, sys
        def get():
            script = 'from @ import lib; print(lib.work())'
            return int(subprocess.check_output([sys.executable, '-c', script]))
        """,
        hits=1,
    ),
    **{
        f"child_by_{method}": library(
            f"""
            import multiprocessing
            def get():
                with multiprocessing.get_context('{method}').Pool(1) as pool:
                    return pool.apply(work)
            """,
            hits=1,
        )
        for method in ("fork", "spawn")
    },
    "skipped_by_a_condition": library(
        "",
        more={
            "test_it.py": """
                import pytest
                from @ import lib
                def test_hit():
                    if lib.work() == 1:
                        pytest.skip()
                    assert 0
                """
        },
    ),
}
