"""First dates and planned shutdowns, against histories worked by hand and formulas."""

import datetime
import math

import pytest
from builders import assert_matches, estimate, exponential, model_of, run_once, times, weibull

import cbmlab

STOP = {"every": 100, "duration": 10}


def stopping(stop=STOP, system=None, **components):
    return model_of(system, **components) | {"shutdowns": {"stop": stop}}


def test_each_copy_keeps_to_its_own_first_date():
    unit = {"count": 3, "life": 999, "preventive": {"every": 40, "first": [0, 25, 90]}}
    result = run_once(model_of(unit=unit | {"inspection": {"every": 50, "first": 7}}), 100)
    assert times(result, "work starts", detail="preventive") == [0, 25, 40, 65, 80, 90]
    assert times(result, "work starts", detail="inspection") == [7] * 3 + [57] * 3


def test_a_first_date_counts_from_the_start():
    unit = {"life": 999, "inspection": {"every": 100, "first": datetime.date(2028, 3, 1)}}
    dated = {"start": datetime.date(2028, 1, 1), "time_unit": "day"}
    result = run_once(stopping(STOP | {"first": "2028-01-21"}, unit=unit) | dated, 170)
    assert (times(result, "work starts"), times(result, "shutdown starts")) == ([60, 160], [20, 120])


def test_the_long_run_keeps_only_the_phase_of_a_first_date():
    tests = {"every": 10, "first": [5, 1e6]}
    unit = {"count": 2, "hidden": True, "life": exponential(20), "corrective": {}, "inspection": tests}
    late, early = math.exp(-0.25), (1 - math.exp(-0.25)) / 0.25
    both_failed = 1 - early * (1 + late) + late * (1 - math.exp(-0.5)) / 0.5
    assert_matches(estimate(model_of(unit=unit), replications=2000)["unavailability"], both_failed)


def test_nothing_ages_in_a_shutdown_and_it_is_no_failure():
    result = run_once(stopping(STOP | {"cost": 3}, unit={"life": 150, "corrective": {}}), 350)
    assert times(result, "failure") == [160, 330]
    expected = {"availability": 320 / 350, "downtime.cause.shutdown": 30 / 350, "cost_rate.shutdown": 9 / 350}
    expected |= {"outage_frequency": 5 / 350, "failure_frequency": 2 / 350, "mean_capacity": 320 / 350}
    assert {name: result.measures[name].value for name in expected} == pytest.approx(expected)


def test_marked_work_waits_for_the_next_shutdown_and_holds_up_no_other():
    unit = {"life": 999, "preventive": {"at_age": 120, "duration": 4, "shutdown": "stop"}, "inspection": {"every": 70}}
    result = run_once(stopping(unit=unit), 420)
    assert times(result, "work starts", detail="preventive") == [200, 400]
    assert times(result, "work starts", detail="inspection") == [70, 140, 210, 280, 350, 420]


def test_work_that_has_begun_overruns_and_the_rest_waits_with_its_spare_given_back():
    work = {"at_age": 50, "duration": 6, "crew": "crew", "spare": "kit", "shutdown": "stop"}
    model = stopping(system={"structure": {"series": ["unit"]}}, unit={"count": 3, "life": 999, "preventive": work})
    result = run_once(model | {"crews": {"crew": {}}, "spares": {"kit": {"order_up_to": 3}}}, 150)
    assert times(result, "work starts") == [100, 106]
    assert times(result, "job dropped") == times(result, "spare returned") == [110]
    assert times(result, "system up") == [112]
    assert result.measures["downtime.cause.work"].value == pytest.approx(2 / 150)


def test_a_redundant_unit_can_be_left_failed_until_the_shutdown():
    spare = {"life": 30, "corrective": {"duration": 5, "shutdown": "stop"}}
    result = run_once(stopping(main={"life": 999}, spare=spare), 150)
    assert (times(result, "work starts"), times(result, "failure")) == ([100], [30, 140])
    assert result.measures["unavailability.spare.unrepaired"].value == pytest.approx(80 / 150)


def test_a_shutdown_is_an_opportunity_and_overlapping_ones_are_one_outage():
    unit = {"life": 999, "opportunistic": {"when": "system", "min_age": 150}}
    model = model_of(unit=unit) | {"shutdowns": {"a": STOP, "b": {"every": 200, "first": 105, "duration": 20}}}
    result = run_once(model, 250)
    assert (times(result, "system up"), times(result, "work starts")) == ([125, 210], [200])


def test_a_demand_that_returns_in_a_shutdown_is_no_failure():
    result = run_once(stopping(system={"demand": {"profile": [0, 1], "step": 105}}, unit={"life": 999}), 150)
    assert times(result, "system down", detail="planned") == [105]


def test_overhauls_in_every_third_shutdown_cost_what_the_hazard_over_their_running_time_gives():
    overhaul = {"at_age": 200, "cost": 5, "duration": 4, "shutdown": "stop"}
    unit = {"life": weibull(2, 100), "corrective": {"cost": 1, "effect": "minimal"}, "preventive": overhaul}
    measures = estimate(stopping(unit=unit), replications=200)
    assert_matches(measures["cost_rate"], (5 + 2.7**2) / 300)
    assert measures["availability"].value == pytest.approx(0.9)


def test_proof_tests_in_shutdowns_of_random_length():
    unit = {
        "hidden": True,
        "life": exponential(200),
        "corrective": {},
        "inspection": {"interval": 1, "shutdown": "stop"},
    }
    stop = {"every": 100, "duration": {"distribution": "uniform", "low": 5, "high": 15}}
    survives = 200 / 10 * (math.exp(-85 / 200) - math.exp(-95 / 200))
    assert_matches(estimate(stopping(stop, unit=unit), replications=400)["availability"], 200 * (1 - survives) / 100)


@pytest.mark.parametrize(
    ("keys", "top", "complaint"),
    [
        ({"preventive": {"at_age": 5, "first": 1}}, {}, "first does nothing without every"),
        ({"inspection": {"interval": 5, "first": 1}}, {}, "first does nothing without every"),
        ({"inspection": {"every": 5, "first": [1, 2]}}, {}, "inspection.first has 2 entries"),
        ({"inspection": {"every": 5, "first": -1}}, {}, "must be a time, zero or more, or a date"),
        ({"inspection": {"every": 5, "first": "2027-02-30"}}, {}, "must be a time, zero or more, or a date"),
        ({"inspection": {"every": 5, "first": "2027-02-03"}}, {}, "time zero has none; add start"),
        ({"inspection": {"every": 5, "first": "2027-02-03"}}, {"start": "2028-01-01"}, "before the start"),
        ({"corrective": {"shutdown": "stp"}}, {}, 'Did you mean "stop"'),
        ({"corrective": {"shutdown": "stop", "delay": 1}}, {}, "delay cannot go with shutdown"),
        ({"opportunistic": {"shutdown": "stop"}}, {}, 'write when = "system"'),
        ({}, {"shutdowns": {"stop": {"every": 5, "duration": 5}}}, "the plant would never run"),
    ],
)
def test_a_calendar_that_cannot_be_kept_is_refused(keys, top, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.load(stopping(unit={"life": 9} | keys) | {"time_unit": "day"} | top)


def test_exact_methods_refuse_shutdowns_by_name():
    for horizon in (500, math.inf):
        with pytest.raises(cbmlab.NoExactMethodError, match="does not cover shutdowns"):
            cbmlab.solve(stopping(unit={"life": exponential(9), "corrective": {}}), horizon=horizon)


def test_a_repair_that_waits_for_a_shutdown_does_not_keep_the_spare_of_the_job_that_it_ousted():
    """The only part is taken at 10 and given back at 20, so the other unit gets it when it fails at 30."""
    jobs = {
        "corrective": {"spare": "part", "shutdown": "stop"},
        "preventive": {"at_age": 10, "delay": 50, "spare": "part"},
    }
    model = stopping(waiting={"life": 20} | jobs, other={"life": 30, "corrective": {"spare": "part"}})
    result = run_once(model | {"spares": {"part": {"order_up_to": 1, "lead_time": 500}}}, 50)
    assert (times(result, "spare returned"), times(result, "work ends", "other")) == ([20], [30])
