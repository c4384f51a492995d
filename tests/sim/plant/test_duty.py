"""Access by a time series, and jobs that need time left in a window."""

import math

import pandas as pd
import pytest
from builders import assert_matches, estimate, exponential, model_of, run_once, times, weibull

import cbmlab
from sim.replications.time_scales import settling_time

DAY = [{"start": "08:00", "end": "16:00"}]
CALM, ROUGH = 1.5, 3


def crewed(crew, **components):
    return model_of(**components) | {"time_unit": "hour", "crews": {"crew": crew}}


def unit(life, duration, **work):
    return {"life": life, "corrective": {"duration": duration, "crew": "crew"} | work}


def access(pattern, **keys):
    series = [CALM if mark == "." else ROUGH for mark in pattern]
    return {"access": {"series": series, "step": 1, "limit": 1.5, "offsets": 1} | keys}


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("min_window", [0, 3])
def test_a_series_that_mimics_a_shift_gives_that_shift_s_history(engine, min_window):
    units = {"pump": unit(weibull(2, 60), exponential(6)) | {"count": 3}, "fan": unit(exponential(90), 5, priority=1)}
    crew = {"preemptive": True, "call_out_delay": 1, "cost_rate": 2}
    night = {"shifts": [{"start": "22:00", "end": "06:00"}], "min_window": min_window}
    by_shift, by_series = (
        cbmlab.simulate(crewed(crew | keys, **units), horizon=2000, replications=1, trace=True, engine=engine, jobs=1)
        for keys in (night, access("." * 6 + "#" * 16 + "..", min_window=min_window))
    )
    assert len(times(by_shift, "work interrupted")) > 20
    pd.testing.assert_frame_equal(by_series.trace, by_shift.trace)


@pytest.mark.parametrize(("min_window", "starts", "ends"), [(0, 1, 10), (2, 3, 11), (math.inf, 8, 13)])
def test_a_job_is_interrupted_or_waits_for_a_window_that_is_long_enough(min_window, starts, ends):
    result = run_once(crewed(access("..#..###.....#", min_window=min_window), pump=unit(1, 5)), 13.5)
    assert (times(result, "work starts")[0], times(result, "work ends")[0]) == (starts, ends)


def test_no_job_starts_too_late_in_a_shift_but_a_short_one_may_go_ahead():
    crew = {"shifts": DAY, "overtime": True, "min_window": 3, "call_out_delay": 0.5}
    result = run_once(crewed(crew, long=unit(14, 6), short=unit(14.5, 1)), 29 + 10)
    assert times(result, "crew assigned")[:2] == [14.5, 32]
    assert times(result, "work ends", "long") == [38.5]
    assert result.measures["unavailability.long.shift"].value == pytest.approx(18 / 39)


def test_the_weather_interrupts_overtime_and_a_crew_needs_both_shift_and_access():
    crew = {"shifts": DAY, "overtime": True} | access("." * 17 + "#" * 17 + "." * 14)
    result = run_once(crewed(crew, pump=unit(15, 5)), 40)
    assert (times(result, "work interrupted"), times(result, "work ends")) == ([17], [37])


def test_a_window_runs_on_from_the_end_of_the_series_into_its_start():
    result = run_once(crewed(access("..###..", min_window=math.inf), pump=unit(1, 4)), 9.5)
    assert times(result, "work ends") == [9]


def test_each_replication_plays_the_series_from_one_of_its_years_and_all_crews_from_the_same():
    years = {"series": [ROUGH] * 10 + [CALM] * 355 + [ROUGH] * 30 + [CALM] * 335, "step": 1, "limit": 2}
    pumps = {name: unit(1e6, 0, crew=name) | {"today": {"failed": True}} for name in "ab"}
    model = model_of(**pumps) | {"time_unit": "day", "crews": {name: {"access": years} for name in "ab"}}
    assert_matches(estimate(model, horizon=100, replications=10_000)["unavailability"], 0.2)


def test_a_short_series_is_entered_at_any_step():
    model = crewed(access("###.", offsets=None), pump=unit(1e6, 0) | {"today": {"failed": True}})
    assert_matches(estimate(model, horizon=10, replications=20_000)["unavailability"], (3 + 2 + 1 + 0) / 40)


def test_the_long_run_under_a_series_is_that_of_the_chain_under_the_same_shift():
    pumps = unit(exponential(40), exponential(3)) | {"count": 2}
    exact = cbmlab.solve(crewed({"shifts": DAY}, pump=pumps)).measures
    measures = estimate(crewed(access("#" * 8 + "." * 8 + "#" * 8, offsets=None), pump=pumps), replications=400)
    for name in ("unavailability", "waiting_time.crew"):
        assert_matches(measures[name], exact[name].value)


@pytest.mark.parametrize(
    ("crew", "complaint"),
    [
        (access("##"), "limit is 1.5, but the series is never below 3"),
        (access("#.", offsets=3), "offsets is 3, but the series has 2 values"),
        (access("#.", series=[1, math.nan]), r"series\[1\] is nan"),
        (access("#....", min_window=math.inf), "needs a window of 9, and the longest in crews.crew.access lasts 4"),
        ({"shifts": DAY, "min_window": 10}, "the longest in crews.crew.shifts lasts 8"),
        ({"min_window": 1}, "does nothing without shifts"),
    ],
)
def test_windows_in_which_nothing_could_be_done_are_refused(crew, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.load(crewed(crew, pump=unit(5, 9)))


@pytest.mark.parametrize("crew", [access("#."), {"shifts": DAY, "min_window": 1}])
def test_exact_methods_refuse_them_by_name(crew):
    with pytest.raises(cbmlab.NoExactMethodError, match=r"does not cover crews.crew.(access|min_window)"):
        cbmlab.solve(crewed(crew, pump=unit(exponential(5), exponential(1))))


def test_the_warm_up_outlasts_the_longest_wait_for_a_window():
    crew = access("." * 4 + "#" * 300 + ".." + "#" * 300, offsets=None, min_window=3)
    model = cbmlab.load(crewed(crew, pump=unit(exponential(1), 3))).model
    assert model.rosters("crew")["access"].longest_wait(3) == 605
    assert settling_time(model) > 605
