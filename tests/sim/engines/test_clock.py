"""Times that are equal but for rounding tie, however many sums lead to them, and short times keep their length."""

import pytest
from builders import assert_matches, estimate, exponential, model_of, run_once, times, weibull

import cbmlab

ENGINES = pytest.mark.parametrize("engine", ["simpy", "compiled"])


def totals(model, horizon, engine="compiled"):
    result = cbmlab.simulate(model, horizon=horizon, replications=1, engine=engine, jobs=1)
    return {name: measure.value for name, measure in result.measures.items()}


def test_a_job_that_fills_whole_shifts_leaves_no_sliver_for_the_next_day():
    # Three shifts' work, and the nights between. The figure is that of the plant in hours, where nothing is rounded.
    pump = {"life": exponential(20), "corrective": {"duration": 1, "crew": "fitters"}}
    crews = {"fitters": {"shifts": [{"start": "08:00", "end": "16:00"}]}}
    found = estimate({"time_unit": "day", "crews": crews, "components": {"pump": pump}}, replications=100)
    assert found["mean_down_time"].value == pytest.approx(25 / 9, rel=0.003)


def test_work_by_age_comes_before_the_third_inspection_at_a_third_of_that_age():
    valve = {"life": weibull(3, 0.5), "hidden": True, "corrective": {"cost": 10}}
    valve |= {"inspection": {"interval": 0.1, "cost": 1}, "preventive": {"at_age": 0.3, "cost": 1}}
    assert_matches(estimate(model_of(valve=valve), replications=1000)["cost_rate"], 16.1787)
    assert cbmlab.solve(model_of(valve=valve)).measures["cost_rate"].value == pytest.approx(16.1787, rel=1e-5)


def test_a_tie_holds_after_a_million_sums():
    # The last failure is at the horizon, and so counts.
    unit = {"life": 0.1, "corrective": {"duration": 0.2, "cost": 1}}
    assert totals(model_of(unit=unit), 150_000.1)["total_cost"] == 500_001


@pytest.mark.parametrize("pause", [0, 0.07])
def test_running_time_ties_with_an_age_after_a_hundred_thousand_inspections(pause):
    # Work by age goes first, and cancels the inspection of its instant.
    unit = {"life": 1e9, "inspection": {"interval": 0.1, "duration": pause, "cost": 1}, "preventive": {"at_age": 1e4}}
    cycle = 1e4 + 99_999 * pause
    assert totals(model_of(unit=unit), 3 * cycle)["total_cost"] == 3 * 99_999


def test_stages_that_follow_each_other_without_renewal_keep_step_with_the_calendar():
    back = {"effect": {"to_stage": 0}, "cost": 1}
    unit = {"stages": [{"time": 0.1}, {"time": 0.2}], "corrective": back}
    dated = {"life": 1e9, "preventive": {"every": 30_000}}
    found = totals(model_of({"setup_cost": 1}, unit=unit, dated=dated), 90_000)
    assert found["total_cost"] == 2 * 300_000  # every block replacement shares a repair's set-up


def test_back_to_back_jobs_share_a_set_up_though_their_times_are_rounded():
    first = {"life": 0.1, "corrective": {"duration": 0.7}}
    second = {"life": 0.8, "corrective": {"duration": 0.05}}
    assert times(run_once(model_of({"setup_cost": 5}, first=first, second=second), 0.85), "set-up") == [0.1]


def test_a_planned_stop_at_the_instant_of_coming_up_is_no_new_outage():
    failing = {"life": 0.1, "corrective": {"duration": 0.7}}
    serviced = {"life": 9, "preventive": {"every": 0.8, "duration": 0.05}}
    model = model_of({"structure": {"series": ["failing", "serviced"]}}, failing=failing, serviced=serviced)
    assert totals(model, 0.88, "simpy")["outage_frequency"] == pytest.approx(1 / 0.88)


def test_the_curve_of_availability_shows_the_state_after_events_that_tie_with_a_point():
    unit = {"life": 0.1, "corrective": {"duration": 0.2}}
    curve = cbmlab.simulate(
        model_of(unit=unit), horizon=5, replications=1, engine="simpy", jobs=1
    ).availability_over_time
    assert [float(point % 3 == 0) for point in range(51)] == [estimate.value for estimate in curve.values()]


def test_the_first_transition_wins_a_tie_but_for_rounding():
    ways = [("a", "b", 0.1 * 3), ("a", "c", 0.3), ("b", "a", 0.1), ("c", "a", 0.1)]
    graph = {
        "kind": "state-graph",
        "states": {"a": {"up": True}, "b": {"up": False}, "c": {"up": True}},
        "transitions": [{"from": source, "to": target, "time": time} for source, target, time in ways],
    }
    assert totals(graph, 4, "simpy")["availability"] == pytest.approx(0.75)
    assert cbmlab.solve(graph).measures["availability"].value == pytest.approx(0.75)


@ENGINES
@pytest.mark.parametrize("extra", [{}, {"delay": 0.002}])
def test_a_short_outage_keeps_its_length_on_a_long_clock(engine, extra):
    relay = {"life": exponential(3.6e12), "corrective": {"duration": 0.01} | extra}
    found = cbmlab.simulate(model_of(relay=relay), replications=4, engine=engine, jobs=1).measures
    assert found["mean_down_time"].value == pytest.approx(0.01 + extra.get("delay", 0), rel=1e-9)


@ENGINES
def test_short_jobs_queue_for_a_crew_on_a_long_clock(engine):
    # Both fail together once, and one waits. From then on, one fails just as the other's repair ends.
    relay = {"count": 2, "life": 1e11, "corrective": {"duration": 0.01, "crew": "fitter"}}
    model = model_of({"structure": {"series": ["relay"]}}, relay=relay) | {"crews": {"fitter": {}}}
    horizon = 10.5e11
    found = totals(model, horizon, engine)
    assert found["unavailability"] * horizon == pytest.approx(10 * 0.02)
    assert found["utilisation.fitter"] * horizon == pytest.approx(20 * 0.01)
    assert found["unavailability.relay"] * horizon == pytest.approx(21 * 0.01 / 2)
    assert found["waiting_time.fitter"] == pytest.approx(0.01 / 20)


@ENGINES
def test_a_short_stage_keeps_its_length_after_a_long_one(engine):
    stages = [{"time": exponential(1e15)}, {"time": 0.01, "cost_rate": 1}]
    found = totals(model_of(unit={"stages": stages, "corrective": {}}), 1e17, engine)
    assert found["cost_rate"] / found["failure_frequency"] == pytest.approx(0.01, rel=1e-9)


def test_opportunistic_work_prompts_no_more_of_it():
    # The early unit's work starts at 3. The late one is old enough by then, but was not at the failure.
    failing = {"life": 1, "corrective": {"duration": 9}}
    early, late = {"life": 99, "opportunistic": {"delay": 2}}, {"life": 99, "opportunistic": {"min_age": 2}}
    result = run_once(model_of(failing=failing, early=early, late=late), 5)
    assert (times(result, "work starts", "early"), times(result, "work starts", "late")) == ([3], [])


def test_a_reserve_with_a_hidden_failure_counts_its_age_at_the_full_pace():
    # At half pace it fails at time 2, aged 1, and the other 4 of its age limit take 4 more.
    spare = {"life": 1, "hidden": True, "standby_ageing": 0.5, "corrective": {}, "preventive": {"at_age": 5}}
    model = model_of({"structure": {"standby": ["duty", "spare"]}}, duty={"life": 99}, spare=spare)
    assert times(run_once(model, 7), "failure found") == [6]


@pytest.mark.parametrize(
    "unit",
    [
        {"life": 1e9, "preventive": {"at_age": 0.1, "effect": "minimal"}},
        {"stages": [{"time": 0.1}], "corrective": {"effect": "minimal"}},
    ],
)
def test_work_that_never_renews_keeps_step_with_the_horizon(unit):
    model = model_of({"setup_cost": 1}, unit=unit, dated={"life": 1e9, "preventive": {"every": 10_000}})
    assert totals(model, 100_000)["total_cost"] == 1_000_000
