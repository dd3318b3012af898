"""The compile cache, with a stand-in for the compiler."""

import fcntl
import os
import stat
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from kermack.solvers.compiled import cache, compiler, store
from kermack.solvers.compiled.routines import INTEGRATE, SIMULATE, generated

ROUTINE = generated("def one(work):\n    store(work, 0, 1.0)\n")
KEY = compiler.key_of(ROUTINE)
STRANGER = 54321
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, whose compiler gives b"fresh"."""
    path = tmp_path / "outer" / "parent" / "cache"
    for each in (path.parents[1], path.parent, path, tmp_path / "tmp"):
        each.mkdir(0o755)
    monkeypatch.setenv("KERMACK_CACHE", str(path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(compiler, "object_code", lambda routine: b"fresh")
    return path


def plant(folder, mode=0o644):
    entry = folder / f"{KEY}.bin"
    entry.write_bytes(compiler.sealed(KEY, b"planted"))
    entry.chmod(mode)
    return entry


def mode_of(path):
    return stat.S_IMODE(path.lstat().st_mode)


def in_stand_in():
    return [name for _, _, names in os.walk(tempfile.gettempdir()) for name in names if name.endswith(".bin")]


@pytest.mark.parametrize(
    ("level", "mode", "owner"),
    [
        *((0, mode, -1) for mode in (0o777, 0o1777, 0o775)),
        (1, 0o777, -1),
        (2, 0o777, -1),
        *(pytest.param(level, 0o755, STRANGER, marks=as_root) for level in (0, 1)),
        pytest.param(1, 0o775, 0, marks=as_root),
    ],
)
def test_a_folder_that_others_can_change_is_refused_with_one_warning(folder, caplog, level, mode, owner):
    plant(folder)
    culprit = [folder, *folder.parents][level]
    os.chown(culprit, owner, -1)
    culprit.chmod(mode)
    assert [cache._code(ROUTINE), cache._code(ROUTINE)] == [b"fresh"] * 2
    (message,) = caplog.messages
    assert str(folder) in message and "KERMACK_CACHE" in message
    assert in_stand_in() == [f"{KEY}.bin"] and mode_of(culprit) == mode


def linked(entry):
    entry.symlink_to(entry.rename(entry.parent.parent / "elsewhere"))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda entry: entry.chmod(0o664),
        lambda entry: entry.chmod(0o646),
        lambda entry: (entry.write_bytes(entry.read_bytes()[:-1]), entry.chmod(0o444)),
        lambda entry: (entry.unlink(), os.mkfifo(entry)),
        linked,
        pytest.param(lambda entry: os.chown(entry, STRANGER, -1), marks=as_root),
    ],
)
def test_a_damaged_or_untrusted_entry_is_replaced(folder, caplog, spoil):
    spoil(entry := plant(folder))
    assert cache._code(ROUTINE) == cache._cached(KEY) == b"fresh"
    assert mode_of(entry) == 0o600 and not caplog.messages


@pytest.mark.parametrize(("level", "mode"), [(0, 0o555), (1, 0o1777), (1, 0o711), (2, 0o2775)])
def test_read_only_caches_and_those_on_shared_disks_are_used(folder, caplog, level, mode):
    plant(folder, 0o444)
    [folder, *folder.parents][level].chmod(mode)
    assert cache._code(ROUTINE) == b"planted" and not caplog.messages


@pytest.mark.parametrize(("owner", "code"), [(-1, b"planted"), pytest.param(STRANGER, b"fresh", marks=as_root)])
def test_only_ones_own_link_to_a_folder_is_followed(folder, tmp_path, monkeypatch, owner, code):
    plant(folder)
    (tmp_path / "link").symlink_to(folder)
    os.lchown(tmp_path / "link", owner, -1)
    monkeypatch.setenv("KERMACK_CACHE", str(tmp_path / "link"))
    assert cache._code(ROUTINE) == code


def test_what_is_made_is_private_whatever_the_umask(folder, monkeypatch):
    monkeypatch.setenv("KERMACK_CACHE", str(folder / "a" / "b"))
    before = os.umask(0)
    try:
        cache._code(ROUTINE)
    finally:
        os.umask(before)
    modes = {path.name: mode_of(path) for path in folder.rglob("*")}
    assert modes == {"a": 0o700, "b": 0o700, f"{KEY}.bin": 0o600, f"{KEY}.py": 0o600}


def test_a_default_folder_made_under_a_loose_umask_is_mended(folder, monkeypatch, caplog):
    monkeypatch.delenv("KERMACK_CACHE")
    monkeypatch.setattr(store, "cache_folder", lambda: folder)
    plant(folder, 0o664)
    folder.chmod(0o775)
    folder.parent.chmod(0o775)
    assert cache._code(ROUTINE) == b"fresh"
    assert mode_of(folder) == 0o700 and not caplog.messages and not in_stand_in()


def test_an_unwritable_cache_has_a_stand_in(folder, caplog):
    (folder / f"{KEY}.bin").mkdir()  # not even root can write a file there
    assert cache._code(ROUTINE) == cache._cached(KEY) == b"fresh"
    (message,) = caplog.messages
    assert "cannot write to the compile cache" in message and in_stand_in() == [f"{KEY}.bin"]


def test_without_any_folder_the_code_stays_in_memory(folder):
    folder.chmod(0o777)
    os.chmod(tempfile.gettempdir(), 0o777)
    assert cache._code(ROUTINE) == b"fresh" and not in_stand_in() and not list(folder.iterdir())


def test_only_the_first_compile_of_a_kernel_is_announced(folder, caplog):
    cache._announce.cache_clear()
    cache._code(ROUTINE)
    assert not caplog.messages
    cache._code(INTEGRATE)
    cache._code(SIMULATE)
    (record,) = caplog.records
    assert (record.name, record.levelname) == ("kermack", "WARNING") and "compiling the solver" in record.message


def test_a_job_waits_for_the_one_that_is_compiling(folder, monkeypatch):
    waiting, lock = threading.Event(), store._lock
    with ThreadPoolExecutor(1) as pool, store.turn_to_compile(KEY):
        monkeypatch.setattr(store, "_lock", lambda descriptor: (waiting.set(), lock(descriptor)))
        other = pool.submit(cache._code, ROUTINE)
        assert waiting.wait(60)
        with pytest.raises(TimeoutError):
            other.result(0.1)
        plant(folder)
    assert other.result() == b"planted"


def test_a_lock_that_is_never_freed_is_given_up_on(folder, monkeypatch):
    monkeypatch.setattr(store, "LONGEST_WAIT", 0.1)
    with open(folder / f"{KEY}.lock", "w") as held:
        os.fchmod(held.fileno(), 0o600)
        fcntl.flock(held, fcntl.LOCK_EX)
        assert cache._code(ROUTINE) == b"fresh"
