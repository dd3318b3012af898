"""The library and the computing commands, without what Windows lacks."""

import subprocess
import sys

SCRIPT = """
import os, sys
import platformdirs, subprocess  # these choose by the platform's name, which stays

for name in "getuid geteuid sched_getaffinity fork fchmod fchown O_NOFOLLOW O_DIRECTORY O_PATH O_NONBLOCK".split():
    delattr(os, name)
os.supports_dir_fd = set()
sys.modules.update(dict.fromkeys(["fcntl", "pwd", "grp", "resource"]))

def without_dir_fd(function):
    def call(*arguments, **options):
        assert all(value is None for key, value in options.items() if key.endswith("dir_fd"))
        return function(*arguments, **options)
    return call

for name in ("open", "stat", "mkdir", "replace", "unlink"):
    setattr(os, name, without_dir_fd(getattr(os, name)))

import kermack
from kermack import cli
from kermack.solvers.compiled import store

model = kermack.load_model("delay_sir")
assert kermack.simulate(model, [1, 2]).shape[0] == 2
assert kermack.simulate_batch(model, [1, 2], {"beta": [2.0] * 40}).shape == (40, 2, 3)

os.environ["KERMACK_CACHE"] = "new/cache"
with store.turn_to_compile("entry"):
    store.write("entry", b"code", "source")
assert list(store.copies("entry")) == [b"code"]

sys.argv = "kermack simulate delay_sir --until 2 --output run.csv".split()
cli.main()
"""


def test_the_library_and_a_command_work(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "run.csv").read_text().startswith("t,S,I,R")
