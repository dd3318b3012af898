"""Jumps that depend on time or on the states, and slides along them. Right values are closed forms."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ADAPTIVE, model_from

from kermack import KermackError, simulate, simulate_batch

every_method = pytest.mark.parametrize("method", ADAPTIVE)
YEARS = 3650
# A formula of t, and its integral over ten years.
PULSES = {
    "step(t - 365 * floor(t / 365) - 100) * step(103 - (t - 365 * floor(t / 365)))": 30,
    "step(7 - (t - 365 * floor(t / 365)))": 70,
    "step(sin(2 * pi * t / 365) - 0.999999)": 3650 * math.acos(0.999999) / math.pi,
    "step(1e-4 - abs(t - 2000.5))": 2e-4,
    "step(200.01 * t - t^2 - 10001)": 0.01,
    "step(exp(-(t - 50)^2 / 1e-3) - 0.5)": 2 * math.sqrt(1e-3 * math.log(2)),
    "step(sqrt(t) - 30) - step(log(t + 1) - log(901.5))": 0.5,
    "step(floor(t / 7) - 3) * step(3 - floor(t / 7))": 7,
    "floor(min(t / 7, 4))": 42 + 4 * (YEARS - 28),
    "max(0, 1 - 10 * abs(t - 1234))": 0.1,
    "(t - 1000) / abs(t - 1000)": YEARS - 2000,
    "exp(-(t - 1717)^2 / 0.01)": 0.1 * math.sqrt(math.pi),
    "tanh(50 * (t - 800)) - tanh(50 * (t - 801))": 2,
}
pulses = model_from(
    f"states: {{{', '.join(f'y{i}: 0' for i in range(len(PULSES)))}}}\n"
    f"equations: {{{', '.join(f'y{i}: {text!r}' for i, text in enumerate(PULSES))}}}"
)


@every_method
def test_no_pulse_is_too_short(method):
    np.testing.assert_allclose(simulate(pulses, [YEARS], method=method).iloc[0], list(PULSES.values()), rtol=2e-7)


@pytest.mark.parametrize("formula", PULSES)
def test_each_pulse_is_found_without_the_help_of_others(formula):
    model = model_from(f"states: {{y: 0}}\nequations: {{y: '{formula}'}}")
    assert simulate(model, [YEARS])["y"][YEARS] == pytest.approx(PULSES[formula], rel=2e-7)


campaign = model_from("""
states: {S: 500, V: 0}
parameters: {every: 365, first: 200, days: 2, nu: 0.1, day: t - every * floor(t / every)}
flows: [{from: S, to: V, rate: nu * S * step(day - first) * step(first + days - day)}]
""")


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "step": 0.7}])
def test_a_yearly_campaign(options):
    assert simulate(campaign, [365, YEARS], **options)["S"].tolist() == pytest.approx(
        500 * np.exp([-0.2, -2]), rel=1e-6
    )


def test_campaigns_in_a_batch():
    every, days = np.array([365, 365, 365, 1, 0.1]), np.array([7, 1e-3, 60, 0.01, 1e-3])
    final = simulate_batch(campaign, [YEARS], {"every": every, "days": days, "first": 0})[:, 0, 0]
    np.testing.assert_allclose(final, 500 * np.exp(-0.1 * days * YEARS / every), rtol=1e-7)


@every_method
def test_a_pulse_is_echoed_through_a_lag(method):
    model = model_from("""
states: {y: 0, z: 0, w: 0}
equations: {y: step(0.01 - abs(t - 2)) - step(0.01 - abs(t - 2.02)), z: y(t - 40), w: w(t - 45)}
history: {w: step(0.005 - abs(t + 10))}
""")
    np.testing.assert_allclose(simulate(model, [60], method=method).iloc[0], [0, 4e-4, 0.01], rtol=1e-8, atol=1e-14)


LOCKDOWN = """
states: {S: 49950, I: 50, R: 0, days: 0}
parameters: {N: 50000, b: 0.4, g: 0.125, cap: 2000, on: step(I - cap), beta: BETA}
equations: {S: -beta * S * I / N, I: beta * S * I / N - g * I, R: g * I, days: on}
outputs: {incidence: beta * S * I / N, locked: on}
"""
lockdown = model_from(LOCKDOWN.replace("BETA", "b * (1 - 0.9 * on)"))


def lockdown_exactly(until):
    """The start and end of the slide, the days locked down, and S and I at the end."""

    def free(t, y):
        return [-0.4 * y[0] * y[1] / 50000, 0.4 * y[0] * y[1] / 50000 - 0.125 * y[1]]

    rise = solve_ivp(free, (0, 50), [49950, 50], "DOP853", rtol=1e-13, atol=1e-9, events=lambda t, y: y[1] - 2000)
    start, left, herd = rise.t_events[0][0], rise.y_events[0][0, 0], 50000 * 0.125 / 0.4
    end = start + (left - herd) / 250
    days = (end - start - herd / 250 * math.log(left / herd)) / 0.9
    return start, end, days, solve_ivp(free, (end, until), [herd, 2000], "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


@every_method
@pytest.mark.parametrize("beta", ["b * (1 - 0.9 * on)", "b / (1 + 9 * on)", "b * step(cap - I) + 0.1 * b * on^2"])
def test_a_slide_along_a_threshold(method, beta):
    start, end, days, final = lockdown_exactly(250)
    times = [start - 1e-3, start + 1e-3, 60, end - 1e-3, end + 0.1, 250]
    run = simulate(model_from(LOCKDOWN.replace("BETA", beta)), times, method=method)
    assert (np.abs(run["I"] - 2000) < 2e-6).tolist() == [False, True, True, True, False, False]
    np.testing.assert_allclose(run.loc[250, ["S", "I", "days"]], [*final, days], rtol=1e-7)
    assert run["incidence"][60] == pytest.approx(250) and 0 < run["locked"][60] < 1


def test_slides_do_not_depend_on_the_other_sets():
    sets = {"cap": np.linspace(100, 20000, 40), "b": np.resize([0.2, 0.4, 1.5], 40)}
    whole, chosen = simulate_batch(lockdown, np.arange(300), sets), np.random.default_rng(0).permutation(40)[:19]
    assert np.isfinite(whole).all()
    assert np.array_equal(
        whole[chosen], simulate_batch(lockdown, np.arange(300), {k: v[chosen] for k, v in sets.items()})
    )


@every_method
def test_doses_run_out_in_order_of_priority(method):
    model = model_from("""
states: {old: 300, young: 900, other: 50, V: 0}
parameters: {doses: 20, ageing: 5}
flows:
  - {to: old, rate: ageing * step(100 - t)}
  - {from: old, to: V, rate: doses * step(old)}
  - {from: young, to: V, rate: doses * (1 - step(old)) * step(young)}
  - {from: other, to: V, rate: 1 * step(other)}
""")
    run = simulate(model, [10, 21, 60, 81, 200], method=method)
    expected = [[150, 900, 40], [0, 885, 29], [0, 300, 0], [0, 0, 0], [0, 0, 0]]
    np.testing.assert_allclose(run[["old", "young", "other"]], expected, rtol=1e-9, atol=0)
    assert run["V"][200] == pytest.approx(1750)


@every_method
def test_friction_stops_a_mass_and_holds_it(method):
    model = model_from("states: {x: 4.5, v: 0}\nequations: {x: v, v: -x - (step(v) - step(-v))}")
    run = simulate(model, [math.pi, 2 * math.pi + 0.1, 50], method=method)
    np.testing.assert_allclose(run, [[-2.5, 0], [0.5, 0], [0.5, 0]], atol=1e-7)


@every_method
def test_a_slide_along_a_step_of_a_floor(method):
    model = model_from("states: {x: 0.5}\nequations: {x: 2.5 - floor(x)}")
    reached = 0.5 / 2.5 + 1 / 1.5
    assert simulate(model, [reached, reached + 1, 40], method=method)["x"].tolist() == pytest.approx([2, 2.5, 3])


def test_a_threshold_behind_a_latent_period():
    """The swings about the threshold quicken without end. Their mean has E = γI/σ."""
    model = model_from("""
states: {S: 99900, E: 0, I: 100, R: 0}
parameters: {N: 100000, cap: 1000, beta: 0.5 * (1 - 0.9 * step(I - cap))}
flows:
  - {from: S, to: E, rate: beta * S * I / N}
  - {from: E, to: I, rate: E / 3}
  - {from: I, to: R, rate: I / 5}
outputs: {incidence: beta * S * I / N}
""")
    run, loose = simulate(model, [200, 250, 500]), simulate(model, [200, 250, 500], method="scipy", rtol=1e-5)
    np.testing.assert_allclose(run.loc[[200, 250], ["E", "I", "incidence"]], [[600, 1000, 200]] * 2, rtol=1e-6)
    assert run["S"][200] - run["S"][250] == pytest.approx(10000)
    np.testing.assert_allclose(loose, run, rtol=2e-3)


@every_method
def test_a_brief_excursion_over_a_threshold(method):
    model = model_from("states: {x: 0, v: 1, over: 0}\nequations: {x: v, v: -x, over: step(x - 0.99999)}")
    assert simulate(model, [20], method=method)["over"][20] == pytest.approx(6 * math.acos(0.99999), rel=1e-3)


@every_method
def test_a_switch_on_a_delayed_state(method):
    model = model_from("states: {y: 1}\nequations: {y: 1 - 2 * step(y(t - 1))}")
    assert simulate(model, [2, 4, 41.5], method=method)["y"].tolist() == pytest.approx([-1, 1, -0.5], abs=1e-9)


@every_method
def test_an_event_that_carries_a_state_over_an_edge(method):
    model = model_from("states: {x: 1, z: 0}\nequations: {x: -step(x), z: step(x - 2)}\nevents: [{at: 5, set: {x: 3}}]")
    np.testing.assert_allclose(simulate(model, [4, 7, 20], method=method), [[0, 0], [1, 1], [0, 1]], atol=1e-9)


@pytest.mark.parametrize("method", ["auto", "compiled"])
def test_a_latch(method):
    model = model_from("""
states: {x: 1, u: 0}
equations: {x: 0.1 * x * (1 - 2 * step(u - 0.5)), u: 500 * step(x - 3) * (1 - u) - 500 * step(1.5 - x) * u}
""")
    on = 10 * math.log(3)
    # u passes a half after log(2)/500, and goes on rising for as long again, to three quarters.
    run = simulate(model, [on - 1e-6, on + 1e-3, on + 6, on + 8, 200], method=method)
    assert run["u"].tolist()[:4] == pytest.approx([0, 1 - math.exp(-0.5), 0.75, 1 / 3], abs=1e-6)
    assert 1.49 < run["x"][200] < 3.01


@every_method
def test_an_argument_that_runs_along_its_edge_does_not_stall(method):
    model = model_from("""
states: {a: 1, b: 1, c: 0}
equations: {a: cos(t) * a, b: b * cos(t), c: 'max(a, b) * cos(t) + min(sin(t), sin(t)) * 0'}
""")
    assert simulate(model, [5], method=method)["c"][5] == pytest.approx(math.exp(math.sin(5)) - 1, rel=1e-7)


@every_method
def test_a_root_of_a_ramp(method):
    model = model_from("states: {x: 3, z: 0}\nequations: {x: -1, z: sqrt((x - 2) * step(x - 2))}")
    assert simulate(model, [2.5], method=method)["z"][2.5] == pytest.approx(2 / 3, rel=1e-7)


@every_method
def test_term_times(method):
    """With a rate that is constant in each term, the logarithm is piecewise linear."""
    model = model_from("""
states: {x: 1}
parameters: {day: 365 * (t - floor(t)), term: step(day - 7) - step(day - 100) + step(day - 116) - step(day - 356)}
equations: {x: (3 * term - 2.7) * x}
""")
    growth = 3 * 333 / 365 - 2.7
    assert simulate(model, [60], method=method)["x"][60] == pytest.approx(math.exp(60 * growth), rel=1e-6)


@every_method
def test_a_smooth_pulse_at_a_given_age(method):
    model = model_from("states: {age: 0, y: 0}\nequations: {age: 2, y: exp(-((age - 777) / 3)^2)}")
    assert simulate(model, [2000], method=method)["y"][2000] == pytest.approx(1.5 * math.sqrt(math.pi), rel=1e-7)


def test_a_spiral_into_two_switches_is_refused_by_cause():
    model = model_from("states: {a: 0.9, b: 0.9}\nequations: {a: 3 * step(1 - b) - a, b: 3 * step(a - 1) - b}")
    with pytest.raises(KermackError, match="turn ever more often"):
        simulate(model, [100])
    assert np.isnan(simulate_batch(model, [100])).all()
