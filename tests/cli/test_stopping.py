import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from kermack.errors import KermackError
from kermack.faults import guarded
from kermack.files.output import atomic, remove_partials

# A command in the middle of a file. A key derivation stands for a compiled solve, which does not return to Python.
WRITING = """
import hashlib, pathlib, signal, sys, types
from kermack import cli
from kermack.files.output import atomic

def app(prog_name):
    with atomic(pathlib.Path("out.csv")) as stream:
        stream.write(b"new")
        print("writing", flush=True)
        {work}

for number in (signal.SIGINT, signal.SIGHUP):
    signal.signal(number, signal.SIG_DFL)
sys.modules["kermack.cli.app"] = types.SimpleNamespace(application=lambda _: app)
cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
@pytest.mark.parametrize(
    "work", ["input()", "hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"], ids=["idle", "busy"]
)
@pytest.mark.parametrize(
    ("name", "status", "debug"),
    [("SIGTERM", -15, "0"), ("SIGTERM", -15, "1"), ("SIGHUP", -1, "0"), ("SIGINT", 130, "0")],
)
def test_a_signal_leaves_the_old_file_and_no_other(tmp_path, name, status, debug, work):
    (tmp_path / "out.csv").write_text("old")
    command = [sys.executable, "-c", WRITING.format(work=work)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | {"KERMACK_DEBUG": debug}, **pipes) as process:
        try:
            assert process.stdout.readline() == b"writing\n" and len(list(tmp_path.iterdir())) == 2
            process.send_signal(getattr(signal, name))
            assert process.wait(60) == status and process.stderr.read() == b""
        finally:
            process.kill()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.csv": "old"}


@pytest.mark.parametrize(("before", "replaced"), [(signal.SIG_IGN, False), (print, True)])
def test_handlers_are_put_back_and_an_ignored_signal_stays_so(monkeypatch, before, replaced):
    monkeypatch.delattr(signal, "SIGHUP", raising=False)  # as on Windows
    original, threads = signal.signal(signal.SIGTERM, before), threading.active_count()
    try:
        with guarded():
            assert (signal.getsignal(signal.SIGTERM) != before) == replaced
        assert signal.getsignal(signal.SIGTERM) == before and threading.active_count() <= threads
    finally:
        signal.signal(signal.SIGTERM, original)


def test_neither_another_thread_nor_the_library_installs_a_handler(tmp_path):
    before = signal.getsignal(signal.SIGTERM)
    with ThreadPoolExecutor() as pool, atomic(tmp_path / "out.csv"):
        assert pool.submit(guarded()(signal.getsignal), signal.SIGTERM).result() == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows deletes no open file")
def test_another_thread_removes_the_partial_files(tmp_path):
    with pytest.raises(KermackError), atomic(tmp_path / "a"), atomic(tmp_path / "b"), ThreadPoolExecutor() as pool:
        pool.submit(remove_partials).result()
        assert not list(tmp_path.iterdir())
    assert not list(tmp_path.iterdir())
