"""States that fall very low keep their digits, and those that have none to keep do not stall a solver."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from support import ADAPTIVE, model_from

import kermack
from kermack import simulate, simulate_batch
from kermack.solvers.single import Method, solve

every_method = pytest.mark.parametrize("method", ADAPTIVE)
BIRTHS = "states: {S: N - I, I: 1}\nparameters: {N: 2e6, mu: 1 / 22000, beta: 0.9, g: 0.08}\n"
AS_FLOWS = """flows:
  - {to: S, rate: mu * N}
  - {from: S, rate: mu * S}
  - {from: S, to: I, rate: beta * S * I / N}
  - {from: I, rate: (g + mu) * I}
"""
AS_EQUATIONS = "equations: {S: mu * (N - S) - beta * S * I / N, I: beta * S * I / N - (g + mu) * I}"


@every_method
@pytest.mark.parametrize("form", [AS_FLOWS, AS_EQUATIONS], ids=["flows", "equations"])
def test_the_second_wave_comes_on_time(method, form):
    def in_logarithms(t, y):
        return [(2e6 - y[0]) / 22000 - 0.9 * y[0] * np.exp(y[1]) / 2e6, 0.9 * y[0] / 2e6 - 0.08 - 1 / 22000]

    times = np.arange(0, 6000, 50.0)
    exact = solve_ivp(in_logarithms, (0, 6000), [2e6 - 1, 0], "DOP853", times, rtol=1e-13, atol=1e-12, max_step=20).y
    assert exact[1].min() < -60 and exact[1, 20:].max() > 5
    run = simulate(model_from(BIRTHS + form), times, method=method)
    np.testing.assert_allclose(run, np.column_stack([exact[0], np.exp(exact[1])]), rtol=1e-5)


@every_method
def test_pulse_vaccination_drives_infection_down_for_good(method):
    events = ", ".join(f"{{at: {year}, set: {{S: 0.4 * S}}}}" for year in range(1, 11))
    model = model_from(f"""
states: {{S: 0.05, I: 1e-20}}
equations: {{S: 0.02 * (1 - S) - 1500 * S * I, I: (1500 * S - 100) * I}}
events: [{events}]
""")
    susceptible, exponent = 0.05, 0.0
    for _ in range(10):  # so few are infected that S does not feel them
        exponent += 1500 * (1 - (1 - susceptible) * (1 - math.exp(-0.02)) / 0.02) - 100
        susceptible = 0.4 * (1 - (1 - susceptible) * math.exp(-0.02))
    assert exponent < -500
    assert simulate(model, [10], method=method)["I"][10] == pytest.approx(1e-20 * math.exp(exponent), rel=1e-5, abs=0)


@every_method
def test_growing_back_from_below_the_smallest_number(method):
    model = model_from("""
states: {E: 1, I: 2, seen: 0}
parameters: {beta: 9 * step(t - 900)}
equations: {E: beta * I - E, I: E - I, seen: I - seen}
""")
    # After the fall, (E, I) = exp(-900) (1, 902).
    exact = expm(np.array([[-1.0, 9], [1, -1]]) * 440 - 880 * np.eye(2)) @ [1, 902] * math.exp(-20)
    run = simulate(model, [500, 900, 1340], method=method)
    np.testing.assert_allclose(run[["E", "I"]], [np.exp(-500) * np.array([1, 502]), [0, 0], exact], rtol=1e-5)
    assert run["seen"][1340] == pytest.approx(exact[1] / 3, rel=1e-5)


@pytest.mark.parametrize("method", ["compiled", "scipy"])
def test_a_delayed_state_below_the_smallest_number(method):
    """The delayed term is weighted to equal y on the solution, whose logarithm falls by 760 and rises again."""
    model = model_from("""
states: {y: 1}
parameters:
  rate: 78 * step(t - 20) - 38
  growth: 78 * (max(t, 20) - max(t - 0.1, 20)) - 3.8
equations: {y: (rate - 1) * y + y(t - 0.1) * exp(growth)}
history: {y: exp(-38 * t)}
""")
    assert simulate(model, [39], method=method)["y"][39] == pytest.approx(1, rel=1e-5)


@every_method
@pytest.mark.parametrize("force", ["1 - exp(-I)", "2 * log(1 + I / 2)"])
def test_a_force_of_infection_that_rounds_to_zero(method, force):
    model = model_from(f"states: {{I: 1e-40}}\nequations: {{I: 2 * ({force}) - I}}")
    assert simulate(model, [40], method=method)["I"][40] == pytest.approx(1e-40 * math.exp(40), rel=1e-6, abs=0)


CHAIN = "states: {x0: 0, " + ", ".join(f"x{i}: START" for i in range(1, 13)) + "}\nequations: {x0: step(t - 50) - x0, "
CHAIN += ", ".join(f"x{i}: x{i - 1} - x{i}" for i in range(1, 13)) + "}"


@every_method
@pytest.mark.parametrize("start", ["0", "1e-120"])
def test_a_chain_that_is_set_going_from_nothing(method, start):
    run = simulate(model_from(CHAIN.replace("START", start)), [55, 70], method=method)
    np.testing.assert_allclose(run, stats.gamma.cdf([[5], [20]], np.arange(1, 14)), rtol=1e-6)
    assert (run >= 0).all(axis=None)


NOISY = {
    "a velocity at rest": ("states: {x: 3, v: 0}\nequations: {x: v, v: 0.7 - x - 0.3 * v}", [0.7, 0]),
    "constants that cancel": ("states: {x: 1}\nparameters: {K: 3}\nequations: {x: K / (1 + x) - K}", [0]),
    "equal terms": ("states: {a: 1, d: 0}\nequations: {a: 0.1 * (2 - a), d: a * 0.3 / 7 - a / 7 * 0.3}", [2, 0]),
    "a difference of delayed terms": (
        "states: {a: 1, d: 0}\nequations: {a: 0.1 * (2 - a), d: a - a(t - 3) - d}",
        [2, 0],
    ),
    "emptied in a finite time": ("states: {h: 4, out: 0}\nequations: {h: -sqrt(h), out: sqrt(h)}", [0, 4]),
    "a smooth pulse": ("states: {x: 1}\nequations: {x: tanh(t - 200) - tanh(t - 230) - x}", [0]),
    "a fast decay": ("states: {a: 1, b: 0}\nequations: {a: -1e5 * a, b: 1e5 * a}", [0, 1]),
}


@every_method
@pytest.mark.parametrize("case", NOISY)
def test_a_state_without_digits_does_not_stall(method, case):
    text, final = NOISY[case]
    run = solve(model_from(text), {}, 1000, Method(method))
    np.testing.assert_allclose(run.sample(np.array([1000.0]))[0], final, atol=1e-8)
    assert len(run.mesh) < (40_000 if case in ("a fast decay", "a smooth pulse") else 6_000)


def test_a_batch_gets_through_those_too():
    from kermack.solvers.batch import solve_batch
    from kermack.solvers.settings import Request

    for text, _ in NOISY.values():
        model = model_from(text)
        request = Request(1000, 1e-10, max_steps=40_000)
        assert not solve_batch(model, model.resolve({}), np.empty(0), request).status.any(), text


def test_a_run_far_past_the_end_of_an_epidemic():
    model = model_from("states: {S: 1, I: 1e-9}\nequations: {S: -2 * S * I, I: 2 * S * I - I}")
    left, ill = simulate(model, [1e9]).iloc[0]
    assert (math.log(left), ill) == (pytest.approx(2 * (left - 1), rel=1e-7), 0)


def test_atol_trades_the_trough_for_speed():
    model = model_from("states: {x: 1}\nequations: {x: -x}")
    exact, loose = (solve(model, {}, 200, Method("scipy", atol=atol)) for atol in (None, 1e-6))
    assert len(loose.mesh) < len(exact.mesh) / 5
    assert simulate_batch(model, [200])[0, 0, 0] == pytest.approx(math.exp(-200), rel=1e-6, abs=0)
    assert simulate_batch(model, [200], atol=1e-6)[0, 0, 0] != pytest.approx(math.exp(-200), rel=0.5, abs=0)


@every_method
@pytest.mark.parametrize("rate", ["x * (1 - x / 5) * sin(t / 100)", "(5 - x) * (1 - 2 * step(t - 100 * pi)) * x"])
def test_a_share_comes_back_from_very_near_its_ceiling(method, rate):
    run = simulate(
        model_from(f"states: {{x: 2}}\nequations: {{x: {rate}}}"), [100 * math.pi, 200 * math.pi], method=method
    )
    assert run["x"].tolist() == pytest.approx([5, 2], rel=1e-5)


def test_an_event_takes_a_share_off_its_ceiling():
    model = model_from(
        "states: {x: 0.5, s: 1}\nequations: {x: s * x * (1 - x), s: 0}\nevents: [{at: 90, set: {x: x / 2}}]"
    )
    assert simulate(model, [91])["x"][91] == pytest.approx(1 / (1 + math.exp(-1)))


@every_method
def test_two_states_that_vanish_with_their_ratio_in_the_rates(method):
    model = model_from("states: {x: 1e-30, y: 1}\nequations: {x: x - 3*x*y / (x + y), y: x*y / (x + y) - 0.4*y}")
    assert simulate(model, [500], method=method).iloc[0].tolist() == pytest.approx([0, math.exp(-200)], rel=1e-5, abs=0)


def test_the_stiff_solver_leaves_an_empty_state_empty():
    model = model_from("""
states: {I: 0, S: 0.1, fast: 0}
equations: {I: 9 * S * I - I, S: 1 - S - 900 * I * S + sin(t) / 9, fast: 1e4 * (S + 50 * I - fast)}
""")
    assert not simulate(model, np.arange(200.0), method="stiff")["I"].any()


@pytest.mark.parametrize("method", ["auto", "stiff", "scipy"])
@pytest.mark.parametrize("u", [1e-8, 1e-14])
def test_what_is_seeded_weakly_through_another_empty_state_grows_from_the_right_size(method, u):
    model = {"states": {"b": 0, "c": 0}, "parameters": {"u": u}, "equations": {"b": "u", "c": "u * b + c"}}
    assert kermack.simulate(model, [50], method=method)["c"].item() == pytest.approx(
        u * u * (np.exp(50) - 51), rel=1e-8
    )


def test_a_fast_intermediate_does_not_flicker_as_it_underflows():
    bound = "1e9 * E * S"
    rates = {"E": f"11 * C - {bound}", "S": f"C - {bound}", "C": f"{bound} - 11 * C", "P": "10 * C"}
    model = {"states": {"E": 0.01, "S": 10, "C": 0, "P": 0}, "equations": rates}
    assert kermack.simulate_batch(model, [300]).ravel() == pytest.approx([0.01, 0, 0, 10], rel=1e-7, abs=0)


@pytest.mark.parametrize("method", ["auto", "stiff", "scipy"])
@pytest.mark.parametrize(("classes", "start"), [(7, 0), (12, 0), (8, 30)])
def test_the_last_of_a_long_chain_of_mutants(method, classes, start):
    """To first order in the rate u, the last is u^k (e^t less the first k terms of its series)."""
    rates = {f"x{i}": f"1e-9 * x{i - 1}" if i else "0" for i in range(classes)}
    last = f"x{classes - 1}"
    rates[last] += f" + {last}"
    model = {"states": dict.fromkeys(rates, 0), "equations": rates, "events": [{"at": start, "set": {"x0": 1}}]}
    found = kermack.simulate(model, [start + 200], method=method)[last].item()
    assert found == pytest.approx(1e-9 ** (classes - 1) * math.exp(200), rel=1e-6, abs=0)
