import gzip

import pytest

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.project.root import git_top_level, state_folder
from lazyci.project.text import read_data, read_text

TEXT = "name: größe 日本\nnext: 1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_form_gives_the_same_text(tmp_path, encoding, mark, line_end):
    (tmp_path / "f").write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert read_text(tmp_path / "f") == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\r\nb: größe".encode("cp1252"), "f:2:6: the byte 0xf6 is not valid"),
        (b"text\nab\0", "f:2:3: this is not a text file"),
        (b"x" * 101, "larger than the limit"),
    ],
)
def test_unreadable_content_is_named_with_its_place(tmp_path, content, message):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(LazyCIError, match=message):
        read_text(tmp_path / "f", "f", limit=100)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(LazyCIError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(LazyCIError, match="is a folder"):
        read_text(tmp_path)


def test_gzip_is_unpacked_within_the_limit(tmp_path):
    path = tmp_path / "f"
    path.write_bytes(gzip.compress(b"a" * 500) + gzip.compress(b"b" * 500))
    assert read_data(path, limit=1000) == b"a" * 500 + b"b" * 500
    with pytest.raises(LazyCIError, match="larger than the limit"):
        read_data(path, limit=999)
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(LazyCIError, match="damaged or cut off"):
        read_data(path)


def test_top_level_of_a_clone_and_of_a_linked_worktree(project, tmp_path):
    project.write({"a/b/f": ""}).commit()
    project.git("worktree", "add", "-q", tmp_path / "linked")
    assert git_top_level(project.root / "a/b") == project.root
    assert git_top_level(tmp_path / "linked/a") == tmp_path / "linked"
    assert git_top_level(tmp_path) is None


def test_the_state_folder_ignores_itself_and_refuses_another_format(project):
    folder = state_folder(project.root)
    assert project.git("status", "--porcelain") == ""
    (folder / "version").write_text("99\n")
    with pytest.raises(CannotRunHere, match="format 99"):
        state_folder(project.root)
