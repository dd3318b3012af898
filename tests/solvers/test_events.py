"""Events that repeat, and events that a condition fires. Right values are closed forms."""

import math

import numpy as np
import pytest

from kermack import KermackError, ensemble, load_model, simulate, simulate_batch

METHODS = [{"method": "compiled"}, {"method": "scipy"}, {"method": "stiff"}, {"method": "rk4", "step": 0.01}]
every_method = pytest.mark.parametrize("how", METHODS, ids=lambda how: how["method"])
DOSES = load_model(
    {
        "states": {"x": 0},
        "parameters": {"k": 0.5, "period": 2, "last": 7},
        "equations": {"x": "-k * x"},
        "events": [{"at": 1, "every": "period", "until": "last", "set": {"x": "x + 1"}}],
    }
)
BALL = load_model(
    {
        "states": {"h": 5, "v": 0},
        "parameters": {"e": 0.8},
        "equations": {"h": "v", "v": -10},
        "events": [{"when": "h < 0", "set": {"v": "-e * v"}}],
    }
)
THERMOSTAT = load_model(
    {
        "states": {"x": 1},
        "parameters": {"on": 1, "high": 2},
        "equations": {"x": "3 * on - x"},
        "events": [{"when": "x > high", "set": {"on": 0}}, {"when": "x <= 1 and on == 0", "set": {"on": 1}}],
    }
)


def fired(frame, event="1"):
    return frame.attrs["events"][event]["times"]


@every_method
def test_repeats_run_through_until(how):
    run = simulate(DOSES, [7, 20], **how)
    assert fired(run) == [1, 3, 5, 7]
    np.testing.assert_allclose(
        run["x"], [sum(math.exp(-0.5 * (t - s)) for s in (1, 3, 5, 7)) for t in (7, 20)], rtol=1e-7
    )


def test_thirty_thousand_repeats_with_a_period_for_each_set():
    periods = np.array([0.1, 0.3])
    ends = simulate_batch(DOSES, [3001], {"period": periods, "last": 1e9})[:, 0, 0]
    np.testing.assert_allclose(ends, 1 / (1 - np.exp(-0.5 * periods)), rtol=1e-7)
    times = fired(simulate(DOSES, [3001], {"period": 0.1, "last": 1e9}))
    assert len(times) == 30_001 and times[-1] == pytest.approx(3001, abs=1e-11)
    assert np.isnan(simulate_batch(DOSES, [9], {"period": [0, -1, 1e-12]})).all()
    with pytest.raises(KermackError, match="would fire"):
        simulate(DOSES, [9], {"period": 1e-12})


@every_method
def test_a_ball_bounces_at_the_located_moments(how):
    expected = 1 + np.cumsum([0, *(2 * 0.8 ** np.arange(1, 8))])
    np.testing.assert_allclose(fired(simulate(BALL, [7.4], **how)), expected, rtol=1e-8)


@pytest.mark.parametrize("bounce", [0.8, 0.1])
@pytest.mark.parametrize(("method", "step"), [("compiled", None), ("scipy", None), ("rk4", 0.1)])
def test_endless_firing_is_an_error_at_its_time(method, step, bounce):
    with pytest.raises(KermackError, match=f"without end near t = {1 + 2 * bounce / (1 - bounce):.6g}"):
        simulate(BALL, [20], {"e": bounce}, method=method, step=step)


@every_method
def test_two_events_take_turns_and_none_fires_at_the_start(how):
    run = simulate(THERMOSTAT, [4], **how)
    np.testing.assert_allclose([*fired(run), *fired(run, "2")], math.log(2) * np.array([1, 3, 5, 2, 4]), rtol=1e-7)
    assert fired(simulate(THERMOSTAT, [1], {"high": 0.5}, **how)) == []


def test_each_set_of_a_batch_fires_at_its_own_moments():
    highs = np.linspace(1.5, 2.9, 20)
    alone = [simulate(THERMOSTAT, [9], {"high": high}, method="scipy")["x"].item() for high in highs]
    np.testing.assert_allclose(simulate_batch(THERMOSTAT, [9], {"high": highs})[:, 0, 0], alone, rtol=1e-6)


@pytest.mark.parametrize("method", ["compiled", "scipy"])
def test_events_set_each_other_off_and_read_the_past(method):
    events = [
        {"when": "n >= 1", "set": {"seen": "x(t - 0.5)"}},
        {"when": "x(t - 1) / (x + y) > 0.1", "set": {"n": "n + 1", "x": "x + 0.3 * y", "y": "0.7 * y"}},
    ]
    model = {"states": {"x": 0, "y": 10}, "parameters": {"n": 0, "seen": 0}, "equations": {"x": 1, "y": -1}}
    run = simulate(model | {"events": events, "outputs": {"kept": "seen"}}, [5], method=method)
    assert fired(run) == fired(run, "2") == [pytest.approx(2)] and run["kept"].item() == pytest.approx(1.5)


def test_events_that_undo_each_other_at_once_are_endless():
    events = [{"when": "u < 1 and t > 1", "set": {"u": 1}}, {"when": "u > 0", "set": {"u": 0}}]
    with pytest.raises(KermackError, match="without end near t = 1"):
        simulate({"states": {"x": 0}, "parameters": {"u": 0}, "equations": {"x": "u"}, "events": events}, [2])


@every_method
def test_a_timer_follows_the_trigger_that_sets_it(how):
    neuron = {
        "states": {"v": 0, "rests": 0},
        "parameters": {"last": -9},
        "equations": {"v": "if(t - last < 2, 0, 1)", "rests": 0},
        "events": [{"when": "v > 3", "set": {"v": 0, "last": "t"}}, {"when": "t >= last + 1", "set": {"rests": 1}}],
    }
    run = simulate(neuron, [14.5], **how)
    assert fired(run) == pytest.approx([3, 8, 13]) and fired(run, "2") == pytest.approx([4, 9, 14])


CLOCK = {
    "states": {"x": 0},
    "parameters": {"due": 3, "k": 0},
    "flows": [{"from": "x", "rate": "k * x"}],
    "events": [{"when": "t >= due", "set": {"x": "x + 1", "due": "due + 3"}}],
}


@every_method
def test_a_condition_on_time_may_move_itself_and_turn_true_at_the_end(how):
    assert fired(simulate(CLOCK, [9], **how)) == pytest.approx([3, 6, 9])


@every_method
def test_an_output_time_is_not_before_an_event_by_rounding(how):
    tenths = CLOCK | {"events": [{"at": 0, "every": 0.1, "set": {"x": "x + 1"}}]}
    assert simulate(tenths, np.arange(9) / 10, **how)["x"].tolist() == pytest.approx(range(1, 10))


@every_method
def test_a_held_sample_is_the_value_after_an_event(how):
    held = {
        "states": {"x": 0, "y": 0},
        "equations": {"x": 0, "y": "x(floor(t))"},
        "events": [{"at": 0, "every": 1, "set": {"x": "x + 1"}}],
    }
    assert simulate(held, [3.5], **how)["y"][3.5] == pytest.approx(1 + 2 + 3 + 2)


def test_stochastic_runs_follow_timers_and_do_not_leap_over_a_threshold():
    assert set(ensemble(CLOCK, until=10, every=10, runs=3).tables["each"]["x_final"]) == {3}
    decay = {
        "states": {"x": 1e7},
        "parameters": {"k": 1},
        "flows": [{"from": "x", "rate": "k * x"}],
        "events": [{"when": "x <= 5e6", "set": {"k": 0}}],
    }
    left = ensemble(decay, until=2, every=2, runs=32).tables["each"]["x_final"]
    assert left.max() == 5e6 and left.min() > 5e6 - 500
