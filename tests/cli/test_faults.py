import warnings

import pytest

from kermack.data import dataset


def test_an_unexpected_exception_is_one_line(run, monkeypatch):
    monkeypatch.setattr(dataset, "read_cases", lambda *_: {}["key"])
    monkeypatch.delenv("KERMACK_DEBUG", raising=False)
    (line,) = run("clean", "any.csv", expect=70).err.splitlines()
    assert "fault in kermack" in line and "KeyError" in line and "KERMACK_DEBUG=1" in line
    monkeypatch.setenv("KERMACK_DEBUG", "1")
    with pytest.raises(KeyError):
        run("clean", "any.csv")


def test_a_warning_of_a_library_reaches_only_developers(run, monkeypatch):
    read = dataset.read_cases
    monkeypatch.setattr(dataset, "read_cases", lambda *a: warnings.warn("overflow", stacklevel=1) or read(*a))
    for debug, count in (("0", 0), ("1", 1)):
        monkeypatch.setenv("KERMACK_DEBUG", debug)
        with warnings.catch_warnings(record=True) as shown:
            warnings.simplefilter("always")
            assert "overflow" not in run("clean", "any.csv", expect=2).err
        assert len(shown) == count
