import os

import pytest

from tower_spotter.processing.engine.errors import Cancelled, InputError
from tower_spotter.processing.storage.atomic_write import atomic_write


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.csv").write_text("old")
    return tmp_path / "old.csv"


def write(path, then=None):
    with atomic_write(path) as draft:
        draft.write_text("new")
        if then:
            raise then


def test_the_file_is_replaced_at_the_end_and_keeps_its_permissions(old):
    old.chmod(0o640)
    with atomic_write(old) as draft:
        draft.write_text("new")
        assert old.read_text() == "old"
    assert (old.read_text(), old.stat().st_mode & 0o777, list(old.parent.iterdir())) == ("new", 0o640, [old])


@pytest.mark.parametrize(("failure", "raised"), [(Cancelled(), Cancelled), (OSError(28, "No space left"), InputError)])
def test_a_failure_leaves_the_old_file_and_nothing_else(old, failure, raised):
    with pytest.raises(raised):
        write(old, failure)
    assert (old.read_text(), list(old.parent.iterdir())) == ("old", [old])


def test_a_link_is_written_through(old):
    link = old.with_name("link.csv")
    link.symlink_to(old)
    write(link)
    assert (link.is_symlink(), old.read_text()) == (True, "new")


def test_targets_that_cannot_be_written(old):
    for path, words in ((old.parent, "is not a file"), (old.parent / "no" / "a.csv", "does not exist")):
        with pytest.raises(InputError, match=words):
            write(path)
    old.with_name(".~lock.old.csv#").touch()
    with pytest.raises(InputError, match="open in LibreOffice"):
        write(old)
    old.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        write(old)
    assert old.read_text() == "old"


def test_the_group_is_kept(old):
    group = max(os.getgroups(), default=os.getgid()) if os.geteuid() else 4321
    os.chown(old, -1, group)
    write(old)
    assert (old.read_text(), old.stat().st_gid) == ("new", group)
