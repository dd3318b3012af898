"""pandas' own kinds of time, and drawing on with matplotlib. The true rate is always 0.2."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from matplotlib.figure import Figure

import kermack

pytestmark = pytest.mark.filterwarnings("ignore::kermack.KermackWarning")
DECAY = {"states": {"x": 100}, "parameters": {"k": 0.5}, "equations": {"x": "-k * x"}}
HOURS = pd.date_range("2024-03-31 04:00", periods=12, freq="h", tz="Europe/Berlin")
UNEVEN = np.array([0, 1, 2, 4, 8, 12, 24.0])


def left(times):
    return 100 * np.exp(-0.2 * np.asarray(times))


def fitted(data, observed="x", model=DECAY, **options):
    return kermack.fit(model, data, observe={observed: "y"}, estimate={"k": (0.001, 9)}, intervals=False, **options)


HOURLY = pd.DataFrame({"y": left(range(12))}, HOURS)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (HOURLY.tz_convert("UTC"), {"origin": HOURS[0]}),
        (HOURLY.assign(y=left(range(2, 14))), {"origin": HOURS[0] - pd.Timedelta("2h")}),  # before the clocks change
        (HOURLY.assign(y=left(range(-5, 7))), {"start": HOURS[5].tz_convert("America/New_York")}),
        ([HOURLY[6:].tz_convert("UTC"), HOURLY[:6]], {}),
        (pd.concat({"a": HOURLY, "b": HOURLY * 2}), {"region": "a"}),
        (pd.DataFrame({"hours": pd.to_timedelta(UNEVEN, unit="h"), "y": left(UNEVEN)}), {}),
        (pd.DataFrame({"y": left(UNEVEN)}, pd.to_timedelta(UNEVEN, unit="h").rename("minutes")), {}),
        (pd.DataFrame({"tube": range(7), "since": pd.to_timedelta(UNEVEN, unit="h"), "y": left(UNEVEN)}), {}),
    ],
)
def test_zones_and_durations(data, options):
    assert fitted(data, time_unit="hours", **options).parameters["k"] == pytest.approx(0.2, rel=1e-6)


@pytest.mark.parametrize("counter", ["index", "Unnamed: 0"])
def test_a_row_counter_is_not_the_time(counter):
    frame = pd.DataFrame({counter: range(7), "age": UNEVEN, "y": left(UNEVEN)})
    assert fitted(frame).parameters["k"] == pytest.approx(0.2, rel=1e-6)


@pytest.mark.parametrize("frequency", ["W", "W-WED", "2D", "2W", "M", "2M", "Q", "Q-JAN", "Y", "Y-JUN", "6h"])
def test_a_period_covers_the_time_from_its_start(frequency):
    periods = pd.period_range("2001-01-01", periods=9, freq=frequency)
    edges = np.array((periods.start_time - periods.start_time[0]) / pd.Timedelta(days=1))
    edges = np.arange(9) * 365.25 if frequency == "Y" else edges
    model = {"states": {"c": 0}, "parameters": {"k": 1}, "equations": {"c": f"k * (100 - c) / {edges[1]}"}}
    frame = pd.DataFrame({"y": -np.diff(left(edges / edges[1]))}, periods[:-1])
    assert fitted(frame, "new(c)", model, time_unit="days").parameters["k"] == pytest.approx(0.2, rel=1e-6)


def test_messages_speak_of_the_frame():
    with pytest.raises(kermack.KermackError, match=r"iloc\[2\], column 'date'"):
        fitted(pd.DataFrame({"date": pd.to_datetime(["2024-01-01", "2024-01-02", None, "2024-01-04"]), "y": 1.5}))
    wide = pd.DataFrame([[1, 2, 4, 8]], pd.Index(["A"], name="country"), pd.date_range("2024-01-01", periods=4))
    with pytest.warns(kermack.KermackWarning, match="columns={'deaths': 'the DataFrame'}"):
        assert "date order" not in [note["kind"] for note in kermack.clean(wide).attrs["notes"]]


def test_masked_values_and_durations_are_not_taken_for_numbers():
    runs = kermack.simulate_batch(DECAY, [1], {"k": np.ma.array([1, 2], mask=[0, 1])})
    assert np.isnan(runs.ravel()).tolist() == [False, True]
    with pytest.raises(kermack.KermackError, match="timedelta64"):
        kermack.simulate(DECAY, until=np.timedelta64(5, "ns"))


def test_a_second_run_on_the_axes_is_whole_and_can_be_told_apart():
    ax = Figure().subplots()
    for beta in (0.2, 0.4):
        kermack.simulate("sir", until=200, set={"beta": beta}).plot(ax=ax, show="I")
    assert ax.get_ylim()[0] == 0 and ax.get_ylim()[1] > 403
    assert len({line.get_linestyle() for line in ax.lines}) == 2
    assert ax.yaxis.get_gridlines()[0].get_visible()


@pytest.mark.parametrize("own", [True, False])
def test_a_dated_fit_is_drawn_at_matplotlibs_dates(own):
    days = pd.date_range("2024-05-01", periods=6, freq="W")
    best = fitted(pd.Series(left(range(6)), days, name="y"), time_unit="weeks")
    (ax,) = best.plot(ax=Figure().subplots() if own else None).axes
    ax.axvline(days[2])
    assert ax.dataLim.intervalx == pytest.approx(dates.date2num(days[[0, -1]]))
    assert best.plot(dates=False).axes[0].dataLim.intervalx == pytest.approx([0, 5])


def test_a_zone_is_kept_on_the_axes_and_another_clock_is_warned_of():
    ax = Figure().subplots()
    fitted(HOURLY).plot(ax=ax)
    assert ax.dataLim.intervalx == pytest.approx(dates.date2num(HOURS[[0, -1]]), abs=1e-6)
    with pytest.warns(kermack.KermackWarning, match="count time in dates, and this result in days"):
        kermack.simulate("sir", until=9).plot(ax=ax)
