import pickle

import pytest
from support import model_from

import kermack
from kermack import KermackError, bundled

DECAY = "states: {x: 1}\nparameters: {k: 0.5}\nequations: {x: -k * x}\n"


@pytest.mark.parametrize("path", sorted(bundled.MODELS.glob("*.yaml")), ids=lambda path: path.stem)
def test_built_in_models_load_and_can_be_pickled(path):
    model = kermack.load_model(path.stem)
    assert pickle.loads(pickle.dumps(model)).parameters == model.parameters
    assert model.name == path.stem


def test_the_public_interface_is_small():
    assert {"KermackError", "load_model", "simulate", "simulate_batch"} <= set(kermack.__all__)
    assert len(kermack.__all__) <= 16 and all(hasattr(kermack, name) for name in kermack.__all__)


def test_yaml_does_not_reinterpret_names_or_numbers():
    model = model_from("states: {NO: 1e-3, on: 010}\nparameters: {E: 1/18, β: 2, pi: 3}\nequations: {NO: pi, on: E}")
    assert model.states == ("NO", "on")
    assert model.resolve({}) == pytest.approx({"NO": 0.001, "on": 10, "E": 1 / 18, "β": 2, "pi": 3})


def test_dependent_values_follow_a_change_unless_they_are_set():
    model = kermack.load_model("seir")
    assert model.resolve({"I": 80, "R0": 3.6})["E"] == 1600
    assert model.resolve({"R0": 3.6})["beta"] == pytest.approx(0.2)
    assert model.resolve({"R0": 3.6, "beta": 1})["beta"] == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    (path := tmp_path / "m.yaml").write_bytes(f"title: Désintégration\n{DECAY}".replace("\n", "\r\n").encode(encoding))
    assert kermack.load_model(path).title == "Désintégration"


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join(['*' + a] * 9)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            DECAY.replace("parameters", "paramters"),
            "line 2, paramters: unknown key 'paramters'. Did you mean 'parameters'",
        ),
        (DECAY.replace("-k * x", "-kk * x"), "line 3, equations.x: unknown name 'kk'. Did you mean 'k'"),
        (DECAY.replace("-k * x", "min(k, x)"), "line 3.*quote the whole expression"),
        (DECAY.replace("0.5", "0,5"), "decimals with a point"),
        (DECAY + "states: {y: 1}", "also on line 1"),
        (DECAY + "format: 2", "reads format 1"),
        (DECAY + "flows: [{from: x, rate: k}]", "x has both an equation and flows"),
        (DECAY + "infected: [y]", "unknown state 'y'"),
        (DECAY + "events: [{at: -1, set: {x: 0}}]", "before time zero"),
        (DECAY.replace("{x: 1}", "{x: 1, y: 0}"), "y has no equation"),
        (DECAY.replace("{k: 0.5}", "{k: j, j: k}"), "circle"),
        (DECAY.replace("{k: 0.5}", "{k: 1, x: 2}"), "already among the states"),
        (DECAY.replace("{k: 0.5}", "{k: log(0)}"), "not a finite number"),
        (DECAY.replace("-k * x", "x(t + 1)"), "cannot be negative"),
        ("states: {x: 1}\nflows: [{from: x, too: x, rate: 1}]", "Did you mean 'to'"),
        ("states: !!python/object/apply:os.system [ls]", "tag"),
        ("states:\n\tx: 1", "spaces, not tabs"),
        ("a: " + "[" * 500 + "]" * 500, "nesting"),
        (BOMB, "aliases"),
        ("states: {" + ", ".join(f"x{i}: 1" for i in range(2001)) + "}", "limit of 2,000"),
        (
            DECAY + "outputs: {o0: x, " + ", ".join(f"o{i + 1}: o{i} + o{i}" for i in range(40)) + "}",
            "operations",
        ),
        ("", "found none"),
    ],
    ids=lambda value: value[-25:],
)
def test_mistakes_name_the_file_and_the_cause(text, message):
    with pytest.raises(KermackError, match=f"^model.yaml.*{message}"):
        model_from(text)


def test_unknown_model():
    with pytest.raises(KermackError, match="Did you mean 'lorenz'"):
        kermack.load_model("lorentz")
