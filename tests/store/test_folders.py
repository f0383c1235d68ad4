import os

import pytest

from lazyci.store.folders import StoredFolder


def save(path, size, bound=1000):
    folder = StoredFolder(path)
    with folder.held(), folder.rewritten() as draft:
        (draft / "file").write_bytes(b"x" * size)
    folder.keep_within(bound)
    return folder


def folders(parent):
    return {path.name for path in parent.iterdir() if path.is_dir()}


def test_a_save_that_fails_leaves_no_part_of_itself(tmp_path):
    folder = StoredFolder(tmp_path / "a")
    with pytest.raises(OSError), folder.held(), folder.rewritten() as draft:
        (draft / "first").touch()
        (draft / "absent/second").touch()
    assert folders(tmp_path) == set()


def test_a_folder_in_use_is_evicted_only_afterwards(tmp_path):
    old = save(tmp_path / "old", 600)
    os.utime(old.path, (0, 0))
    with old.held():
        save(tmp_path / "new", 600)
    assert folders(tmp_path) == {"old", "new"}
    save(tmp_path / "new", 600)
    assert folders(tmp_path) == {"new"}


def test_the_draft_of_a_killed_run_goes_and_that_of_a_live_one_stays(tmp_path):
    (tmp_path / ".killed.v1.partial").mkdir()
    live = StoredFolder(tmp_path / "live")
    with live.held(), live.rewritten():
        save(tmp_path / "other", 1)
    assert folders(tmp_path) == {"live", "other"}


def test_a_folder_without_a_note_of_its_size_counts_too(tmp_path):
    (old := tmp_path / "old").mkdir()
    (old / "file").write_bytes(b"x" * 600)
    os.utime(old, (0, 0))
    save(tmp_path / "new", 600)
    assert folders(tmp_path) == {"new"}
