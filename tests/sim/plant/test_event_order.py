"""Histories with fixed times, worked out by hand."""

import pytest
from builders import exponential, model_of, run_once, times

import cbmlab


def test_the_failure_clock_does_not_run_during_repair():
    result = run_once(model_of(pump={"life": 10, "corrective": {"duration": 25}}), 100)
    assert times(result, "failure") == [10, 45, 80]


def test_a_repair_leaves_the_clocks_of_other_components_alone():
    model = model_of(a={"life": 4, "corrective": {"duration": 1}}, b={"life": 12, "corrective": {"duration": 1}})
    assert times(run_once(model, 30), "failure", "b") == [12, 25]


def test_the_repair_of_one_mode_lets_the_other_resume():
    seal = {"life": 4, "corrective": {"duration": 1, "effect": {"renew": ["seal"]}}}
    result = run_once(model_of(pump={"life": 10, "failure_modes": {"seal": seal}, "corrective": {}}), 12)
    assert times(result, "failure", detail="seal") == [4, 9]
    assert times(result, "failure", detail="life") == [12]


@pytest.mark.parametrize("extra", [{}, {"crew": "fitters"}, {"delay": 0, "spare": "parts"}])
def test_a_unit_is_up_again_after_repair(extra):
    model = model_of(pump={"life": 8, "corrective": {"duration": 2} | extra})
    result = run_once(model | {"crews": {"fitters": {}}, "spares": {"parts": {"order_up_to": 1}}}, 100)
    assert result.measures["availability"].value == pytest.approx(0.8)
    assert times(result, "system up") == list(range(10, 101, 10))


def test_an_event_exactly_at_the_horizon_counts():
    result = run_once(model_of(pump={"life": 10, "corrective": {"cost": 1}}), 30)
    assert result.measures["total_cost"].value == 3


def test_a_failure_repaired_in_no_time_still_counts_but_instant_planned_work_is_no_outage():
    failing = run_once(model_of(pump={"life": 10, "corrective": {}}), 100).measures
    assert (failing["availability"].value, failing["failure_frequency"].value) == (1, 0.1)
    cared_for = run_once(model_of(pump={"life": 10, "corrective": {}, "preventive": {"at_age": 5}}), 100).measures
    assert cared_for["outage_frequency"].value == 0


def test_a_failure_beats_preventive_work_due_at_the_same_instant():
    result = run_once(model_of(pump={"life": 10, "corrective": {}, "preventive": {"at_age": 10}}), 25)
    assert times(result, "work starts", detail="corrective") == [10, 20]
    assert times(result, "work starts", detail="preventive") == []


def test_a_repair_that_ends_as_the_twin_fails_keeps_the_system_up():
    model = model_of(b={"life": 7, "corrective": {"duration": 1}}, a={"life": 5, "corrective": {"duration": 2}})
    assert times(run_once(model, 8), "system down") == []


def test_cycles_of_zero_length_are_refused_when_the_model_is_read():
    with pytest.raises(cbmlab.InputError, match=r"life is 0, which would loop for ever"):
        cbmlab.load(model_of(pump={"life": 0, "corrective": {}}))
    with pytest.raises(cbmlab.InputError, match=r"corrective.effect leaves .* zero time"):
        cbmlab.load(model_of(pump={"life": 5, "corrective": {"effect": "minimal"}}))


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_cycles_of_zero_length_that_only_show_in_a_run_end_it(engine):
    from sim.core.setup import Run
    from sim.plant.mechanics import PLANT
    from sim.replications.simulator import Simulator

    model = cbmlab.load(model_of(pump={"stages": [{"failure": 5}], "corrective": {"effect": "minimal"}})).model
    with pytest.raises(cbmlab.InputError, match="loop for ever in zero time, 5 into a run"):
        Simulator(model, PLANT, Run(horizon=10)).replicate(1, 0, 1, engine)


def test_a_control_limit_that_a_new_unit_has_reached_is_refused():
    model = cbmlab.load("phm-single").model
    unit = model.components["unit"]
    unit = unit.replace(hazard=unit.hazard.replace(shape=1), preventive=unit.preventive.replace(control_limit=1))
    with pytest.raises(cbmlab.InputError, match="loop for ever in zero time"):
        cbmlab.simulate(model.replace(components={"unit": unit}))


def test_a_run_of_astronomical_length_is_refused_at_once():
    with pytest.raises(cbmlab.InputError, match=r"would take about .* events"):
        cbmlab.simulate(model_of(pump={"life": exponential(1e-9), "corrective": {}}), horizon=1e6)


@pytest.mark.parametrize(("clocks", "failures"), [("resume", [12, 24]), ("restart", [])])
def test_stage_clocks_resume_after_an_inspection_unless_told_to_restart(clocks, failures):
    pump = {"stages": [{"time": 10}], "corrective": {}, "inspection": {"interval": 4, "duration": 1, "clocks": clocks}}
    assert times(run_once(model_of(pump=pump), 30), "failure") == failures


def test_the_worst_threshold_met_decides_whatever_the_order():
    thresholds = [{"above_stage": 0, "work": "service"}, {"above_stage": 1, "work": "overhaul"}]
    pump = {
        "stages": [{"time": 3}, {"time": 4}, {}],
        "work": {"service": {"effect": "minimal"}, "overhaul": {}},
        "inspection": {"interval": 5, "thresholds": thresholds},
    }
    result = run_once(model_of(pump=pump), 10)
    assert times(result, "work starts", detail="service") == [5]
    assert times(result, "work starts", detail="overhaul") == [10]


def test_a_hidden_failure_waits_for_the_inspection_and_costs_until_the_restart():
    valve = {"life": 7, "hidden": True, "failed_cost_rate": 10, "inspection": {"interval": 5}}
    result = run_once(model_of(valve=valve | {"corrective": {"delay": 2, "duration": 1}}), 13)
    assert times(result, "failure found") == [10]
    assert result.measures["total_cost"].value == 60
    causes = [result.measures[f"downtime.cause.{cause}"].value * 13 for cause in ("undetected", "preparation", "work")]
    assert causes == pytest.approx([3, 2, 1])


def test_a_crew_that_finds_the_unit_failed_drops_its_job_at_no_cost():
    preventive = {"at_age": 5, "delay": 4, "cost": 1}
    pump = {"life": 7, "hidden": True, "preventive": preventive, "corrective": {"delay": 2, "cost": 100}}
    result = run_once(model_of(pump=pump), 11)
    assert times(result, "job dropped") == [9]
    assert times(result, "work starts") == [11]
    assert result.measures["total_cost"].value == 100


def test_block_replacement_keeps_to_the_calendar_and_mends_a_unit_without_corrective_work():
    result = run_once(model_of(lamp={"life": 7, "preventive": {"every": 10}}), 30)
    assert times(result, "work starts") == [10, 20, 30]
    assert result.measures["downtime.cause.unrepaired"].value == pytest.approx(0.3)


def test_a_unit_that_rests_while_the_system_is_down_fails_later():
    resting = {"life": 10, "corrective": {}, "ages_while_down": False}
    model = model_of({"structure": {"series": ["a", "b"]}}, a={"life": 6, "corrective": {"duration": 3}}, b=resting)
    assert times(run_once(model, 14), "failure", "b") == [13]


@pytest.mark.parametrize(("pace", "second_failure"), [(0, 20), (0.5, 15)])
def test_a_reserve_ages_at_its_standby_pace(pace, second_failure):
    model = model_of({"structure": {"standby": ["pump"]}}, pump={"count": 2, "life": 10, "standby_ageing": pace})
    result = run_once(model, 30)
    assert times(result, "failure") == [10, second_failure]
    assert times(result, "system down") == [second_failure]


def test_opportunistic_work_shares_the_set_up_of_its_own_machine_only():
    motor = {"count": 1, "life": 10, "corrective": {"duration": 2}}
    belt = {"count": 2, "life": 100, "corrective": {}, "opportunistic": {"min_age": 15, "duration": 1, "cost": 1}}
    machines = [{"series": ["motor", "belt"], "machine": True, "setup_cost": 50}, {"series": ["belt"], "machine": True}]
    result = run_once(model_of({"structure": {"parallel": machines}}, motor=motor, belt=belt), 25)
    assert times(result, "work starts", "belt") == [22]
    assert times(result, "set-up") == [10, 22]
    assert result.measures["total_cost"].value == 101


def test_an_opportunistic_job_that_waits_does_not_make_later_visits_free():
    belt = {"life": 1000, "corrective": {}, "opportunistic": {"delay": 100}}
    model = model_of({"setup_cost": 1}, motor={"life": 10, "corrective": {"duration": 1}}, belt=belt)
    assert times(run_once(model, 40), "set-up") == [10, 21, 32]


def test_opportunistic_work_stands_in_for_the_preventive_work_that_fell_due_while_it_waited():
    imperfect = {"effect": {"kijima_2": 0.5}}
    belt = {"life": 1000, "opportunistic": imperfect | {"delay": 8}, "preventive": imperfect | {"at_age": 12}}
    result = run_once(model_of(motor={"life": 10, "corrective": {"duration": 100}}, belt=belt), 29)
    assert times(result, "work starts", "belt") == [18]


def test_age_counts_on_through_a_hidden_failure():
    valve = {
        "failure_modes": {"stuck": {"life": 10, "hidden": True, "corrective": {"effect": {"renew": ["stuck"]}}}},
        "inspection": {"interval": 45},
        "preventive": {"at_age": 50},
    }
    assert times(run_once(model_of(valve=valve), 52), "work starts", detail="preventive") == [50]


def test_the_repair_of_a_mode_only_pauses_the_inspection_interval():
    seal = {"life": 4, "corrective": {"duration": 1, "effect": {"renew": ["seal"]}}}
    result = run_once(model_of(pump={"failure_modes": {"seal": seal}, "inspection": {"interval": 10}}), 13)
    assert times(result, "work starts", detail="inspection") == [12]


def test_rounding_loses_neither_a_date_at_the_horizon_nor_a_shock_at_the_threshold():
    lamp = {"life": 5, "preventive": {"every": 0.1, "cost": 1}}
    assert run_once(model_of(lamp=lamp), 0.3).measures["total_cost"].value == 3
    knocks = {"process": "shocks", "rate": 1, "damage": 0.1, "threshold": 1}
    assert len(times(run_once(model_of(pipe={"degradation": {"knocks": knocks}}), 100), "shock")) == 10


def test_work_that_waits_for_the_system_to_go_down_is_done_then():
    fan = {"life": 100, "corrective": {}, "opportunistic": {"when": "system"}}
    model = model_of(
        {"structure": {"series": ["motor", "fan"]}}, motor={"life": 10, "corrective": {"duration": 2}}, fan=fan
    )
    assert times(run_once(model, 25), "work starts", "fan") == [10, 22]


def test_lost_production_follows_the_demand_profile():
    system = {"demand": {"profile": [1, 3], "step": 5}, "lost_production_cost": 10}
    result = run_once(model_of(system, pump={"capacity": 2, "life": 1000}), 20)
    assert result.measures["availability"].value == 0.5
    assert result.measures["total_cost"].value == 100


def test_discounting_dates_each_cost():
    import math

    pump = {"life": 10, "corrective": {"duration": 5, "cost": 100}, "downtime_cost_rate": 2}
    result = run_once(model_of(pump=pump) | {"discount_rate": 0.1}, 20)
    expected = 100 * math.exp(-1) + 2 * (math.exp(-1) - math.exp(-1.5)) / 0.1
    assert result.measures["discounted_cost"].value == pytest.approx(expected)


def test_capacities_that_meet_the_demand_on_paper_meet_it_in_floating_point():
    parts = {name: {"capacity": capacity, "life": 1000} for name, capacity in (("a", 0.7), ("b", 0.1))}
    assert run_once(model_of({"demand": 0.8}, **parts), 10).measures["availability"].value == 1
