import os
import sys

import pytest
from hypothesis import settings

from kermack import cli

os.environ.setdefault("KERMACK_DEBUG", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already run side by side
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    # The full build is the longest piece of work, so it starts first.
    items.sort(key=lambda item: "test_builtin_studies" not in item.nodeid)


@pytest.fixture
def run(capfd, monkeypatch, tmp_path):
    """The command in this process, in an empty folder. Returns its standard output and error."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, expect=0):
        monkeypatch.setattr(sys, "argv", ["kermack", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        captured = capfd.readouterr()
        assert stop.value.code == expect, captured.err
        return captured

    return call
