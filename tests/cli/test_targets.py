import errno
import os
import shutil
import stat
import struct
import sys
from pathlib import Path

import pytest

from kermack import bundled
from kermack.errors import KermackError
from kermack.files.output import atomic, write_bytes
from kermack.files.targets import reserved
from kermack.files.text import read_text
from kermack.study.steps import simulation

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links and modes")

MODEL = "config/models/mine.yaml"
VARY = "--vary beta=0.2:0.4:2 --vary gamma=0.1:0.2:2"
COMMANDS = [
    "simulate mine --until 1",
    f"sweep mine --until 1 {VARY}",
    "ensemble mine --until 1",
    "equilibria mine",
    f"stability mine {VARY}",
    "sensitivity mine --until 1 --outcome I_peak --draw beta=uniform(1,2) --draw I=uniform(1,2)",
    "fit mine cases.csv --observe I=confirmed --estimate beta=0:1",
]


@pytest.fixture
def refused(run, monkeypatch):
    """The message of a command that is refused, having changed no file."""
    Path("config/models").mkdir(parents=True)
    shutil.copyfile(bundled.MODELS / "sir.yaml", MODEL)
    Path("cases.csv").write_text("date,confirmed\n2020-03-01,5\n2020-03-02,7\n")
    monkeypatch.setattr(simulation, "simulate", lambda entry, context, **_: context.model(entry) and pytest.fail("ran"))

    def files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    def call(command):
        before, output = files(), run(*command.split(), expect=2)
        assert files() == before and not output.out
        return output.err

    return call


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_no_command_overwrites_its_model(refused, command):
    Path("link.svg").symlink_to(MODEL)
    assert "one of the inputs" in refused(f"{command} -o {MODEL}")
    assert "--plot link.svg is one of the inputs" in refused(f"{command} --plot link.svg")


def test_an_input_is_known_under_any_name(refused, monkeypatch):
    os.link(MODEL, "hard.yml")
    Path("soft").symlink_to("config")
    names = [MODEL, "hard.yml", "soft/models/mine.yaml", Path(MODEL).absolute()]
    for model in names:
        for target in (*names, f"new/../{MODEL}"):
            assert "one of the inputs" in refused(f"simulate {model} --until 1 -o {target}")
    shutil.copytree("config/models", "built_in")
    Path("built_in/mine.yaml").rename("built_in/theirs.yaml")
    monkeypatch.setattr(bundled, "MODELS", Path("built_in").absolute())
    assert "one of the inputs" in refused("simulate theirs --until 1 -o built_in/theirs.yaml")
    assert "one of the inputs" in refused("clean absent.csv cases.csv --notes cases.csv")
    assert "one of the inputs" in refused(f"{COMMANDS[-1]} -o cases.csv")


def test_any_file_that_is_read_counts_as_an_input(tmp_path):
    (path := tmp_path / "part.yaml").write_text("a")
    with reserved({"output": path}), pytest.raises(KermackError, match="one of the inputs"):
        read_text(path)
    assert read_text(path) == "a"


def test_two_outputs_are_not_one_file(refused, run):
    Path("here").symlink_to(".")
    Path("dangling").symlink_to("new/a.svg")
    for name in ("new/a.svg", "here/new/a.svg", "config/../new/a.svg", "dangling"):
        assert "same file" in refused(f"clean cases.csv -o {name} --plot new/a.svg")
    os.link(MODEL, "hard")
    assert "same file" in refused(f"clean cases.csv -o hard --notes {MODEL}")
    assert "both a file and the folder" in refused("clean cases.csv -o a/b.csv --notes a")
    assert run("clean", "cases.csv", "-o", os.devnull, "--notes", os.devnull).out == ""


def test_a_target_that_cannot_be_written_is_found_first(refused, monkeypatch):
    Path("loop").symlink_to("loop")
    Path("cases.csv").chmod(0o444)
    for target, message in {
        "config": "is a folder",
        "cases.csv": "is read-only",
        "cases.csv/a/b.csv": "needs a folder",
        "loop": "Mend the link",
        "new/" + "x" * 300: "shorter name",
    }.items():
        assert message in refused(f"simulate mine --until 1 -o {target}")

    def touch(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "touch", touch)
    assert "Read-only file system" in refused("simulate mine --until 1 --plot new/a.png")


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666, 0o755], ids=oct)
def test_an_overwritten_file_keeps_its_permissions(tmp_path, mode):
    def permissions(status):
        return status.st_mode, status.st_uid, status.st_gid

    (path := tmp_path / "a.csv").write_text("old")
    path.chmod(mode)
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    before = permissions(path.stat())
    with atomic(path) as stream:
        assert permissions(os.fstat(stream.fileno())) == before
        stream.write(b"new")
    assert permissions(path.stat()) == before and path.read_text() == "new"


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="needs a file of a foreign group")
def test_a_group_that_cannot_be_kept_passes_no_rights_to_another(tmp_path, monkeypatch):
    def fchown(descriptor, *_):
        modes.append(stat.S_IMODE(os.fstat(descriptor).st_mode))
        raise PermissionError

    (path := tmp_path / "a.csv").touch()
    path.chmod(0o664)
    os.chown(path, -1, 5678)
    modes = []
    monkeypatch.setattr(os, "fchown", fchown)
    write_bytes(path, b"new")
    assert modes[0] == 0o600 and stat.S_IMODE(path.stat().st_mode) == 0o644


def test_an_access_list_is_kept(tmp_path):
    # The owner and user 1234 may read and write; the group and the rest may do nothing.
    entries = [(1, 6, -1), (2, 6, 1234), (4, 0, -1), (16, 6, -1), (32, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    (path := tmp_path / "a.csv").touch()
    try:
        os.setxattr(path, "system.posix_acl_access", access)
    except (OSError, AttributeError):
        pytest.skip("this file system has no access lists")
    write_bytes(path, b"new")
    assert os.getxattr(path, "system.posix_acl_access") == access


def test_the_library_respects_a_read_only_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    path.chmod(0o444)
    with pytest.raises(KermackError, match="read-only"):
        write_bytes(path, b"new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "warned"), [("x.XLSX", True), ("x.csv.gz", True), ("x.json", True), ("x.txt", False), ("b0.25", False)]
)
def test_a_name_that_promises_another_format_gets_a_warning(run, name, warned):
    Path("cases.csv").write_text("date,confirmed\n2020-03-01,5\n")
    assert ("holds plain CSV" in run("clean", "cases.csv", "-o", name).err) == warned
    assert Path(name).read_text().startswith("date,")
