"""Stores: histories worked by hand, the conservation of flow, and intervals that allow for a rare outage."""

import math

import numpy as np
import pytest
from builders import estimate, exponential, model_of, run_once, times
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import HORIZON, random_models

import cbmlab


def unit(life, repair, capacity=1, **keys):
    return {"life": life, "corrective": {"duration": repair}, "capacity": capacity} | keys


def line(*series, stores, demand=None, **components):
    system = {"structure": {"series": list(series)}} | ({} if demand is None else {"demand": demand})
    return model_of(system, **components) | {"stores": stores}


def battery(size, supply, **keys):
    return line("supply", "battery", stores={"battery": {"size": size} | keys}, demand=1, supply=supply)


def values(result):
    return {name: measure.value for name, measure in result.measures.items()}


def test_a_battery_bridges_the_start_of_an_outage_and_refills_at_its_limit():
    result = run_once(battery(2, unit(10, 5, capacity=2), fill_limit=0.5), 20)
    assert times(result, "store empty") == times(result, "system down") == [12]
    assert times(result, "store full") == [19]
    expected = {"production": 17 / 20, "empty.battery": 3 / 20, "full.battery": 11 / 20, "level.battery": 28 / 20}
    expected |= {"downtime.component.supply": 3 / 20, "criticality.supply": 1, "production_availability": 17 / 20}
    assert {name: values(result)[name] for name in expected} == pytest.approx(expected)


def test_a_repair_that_ends_as_the_store_runs_empty_is_no_outage():
    assert values(run_once(battery(0.3, unit(1, 3 * 0.1, capacity=2)), 50))["outage_frequency"] == 0


def test_a_stop_of_no_time_puts_nothing_in_an_empty_store():
    stores = {"tank": {"size": 5, "today": {"level": 0}}}
    model = line("a", "tank", "b", stores=stores, demand=1, a=unit(99, 1, capacity=0.5), b=unit(3, 0))
    assert times(run_once(model, 20), "system up") == []


def test_a_limit_on_drawing_leaves_the_system_short_at_once():
    result = run_once(battery(9, unit(10, 4, capacity=2), draw_limit=0.25), 20)
    assert times(result, "system down") == [10]
    assert values(result)["production"] == pytest.approx(17 / 20)


def test_a_planned_stop_that_outlasts_the_store_is_no_failure():
    found = values(run_once(battery(2, unit(99, 1, capacity=2, preventive={"at_age": 10, "duration": 5})), 20))
    assert (found["outage_frequency"], found["failure_frequency"]) == (1 / 20, 0)


def test_starving_and_blocking_pass_along_a_line_and_stop_the_ageing():
    stores = {"x": {"size": 2, "today": {"level": 0}}, "y": {"size": 3}}
    idle = {"ages_while_down": False}
    model = line("a", "x", "b", "y", "c", stores=stores, a=unit(15, 1, **idle), b=unit(10, 8), c=unit(16, 0, **idle))
    result = run_once(model, 22)
    assert (times(result, "store full", "x")[0], times(result, "store empty", "y")) == (12, [13])
    assert (times(result, "failure", "a"), times(result, "failure", "c")) == ([15 + 6], [16 + 5])


def test_a_fast_last_machine_takes_back_the_shortfall():
    stores = {"tank": {"size": 9, "today": {"level": 0}}}
    model = line("a", "tank", "b", stores=stores, a=unit(99, 1), b=unit(10, 4, capacity=2))
    model["system"]["lost_production_cost"] = 7
    assert values(run_once(model, 14))["total_cost"] == pytest.approx(4 * 7)
    assert values(run_once(model, 20))["cost_rate"] == pytest.approx(0, abs=1e-12)


def test_a_level_holds_in_a_shutdown_and_is_shared_out_among_periods():
    model = battery(8, unit(99, 1, capacity=2), today={"level": 0})
    model["shutdowns"] = {"stop": {"every": 50, "first": 2, "duration": 4}}
    periods = cbmlab.simulate(model, horizon=12, period=4, replications=2, engine="simpy", jobs=1).periods
    assert [values(each)["level.battery"] for each in periods] == pytest.approx([1.5, 2.5, 6])
    assert [values(each)["production"] for each in periods] == pytest.approx([0.5, 0.5, 1])


@settings(max_examples=20)
@given(random_models().filter(lambda model: model.get("stores")), st.integers(0, 1000))
def test_flow_is_conserved_through_every_store(model, seed):
    """The flows, summed over time, account for each level at every moment, and keep it within the store."""
    result = cbmlab.simulate(model, seed=seed, replications=1, trace=True, engine="simpy", jobs=1)
    trace, names = result.trace, [name for name in ("tank", "silo") if name in model["stores"]]
    grid = np.unique([0.0, *trace.time, HORIZON])

    def flow(rows):
        return np.append(0.0, rows.value)[np.searchsorted(rows.time, grid[:-1], side="right")]

    flows = [flow(trace[(trace.event == "flow in") & (trace.subject == name)]) for name in names]
    flows.append(flow(trace[trace.event == "capacity"]))
    assert flows[-1] @ np.diff(grid) / HORIZON == pytest.approx(values(result)["production"], abs=1e-9)
    for name, inflow, outflow in zip(names, flows, flows[1:], strict=False):
        store, rate = model["stores"][name], inflow - outflow
        levels = store.get("today", {}).get("level", store["size"]) + np.cumsum([0.0, *(rate * np.diff(grid))])
        assert -1e-9 <= levels.min() <= levels.max() <= store["size"] + 1e-9
        assert -store.get("draw_limit", math.inf) - 1e-9 <= rate.min()
        assert rate.max() <= store.get("fill_limit", math.inf) + 1e-9
        noted = trace[trace.event.str.startswith("store") & (trace.subject == name)]
        assert np.interp(noted.time, grid, levels) == pytest.approx(noted.value.to_numpy(), abs=1e-9)
        assert np.trapezoid(levels, grid) / HORIZON == pytest.approx(values(result)[f"level.{name}"], abs=1e-9)


def test_the_intervals_allow_for_an_outage_that_the_battery_nearly_always_bridges():
    # With failures at rate 0.01 and repairs at rate 1, the fluid queue of two states has a closed form.
    growth = math.exp(0.99 * 9)
    down = 1 / (1 + 2 * (growth - 1) / 0.99 + growth / 0.01)
    model = battery(9, unit(exponential(100), exponential(1), capacity=2))
    runs = [estimate(model, seed=seed, replications=200) for seed in range(10)]
    assert any(run["unavailability"].value == 0 for run in runs)
    for name, right in (("unavailability", down), ("empty.battery", down), ("production", 1 - down)):
        assert all(run[name].low <= right <= run[name].high for run in runs), name


def test_the_warm_up_outlasts_the_slow_draining_of_a_large_store():
    model = line("a", "tank", "b", stores={"tank": {"size": 500}}, a=unit(9, 1), b=unit(99, 1))
    found = estimate(model, replications=2)
    assert found["production"].value == pytest.approx(0.9, abs=0.011)
    assert found["level.tank"].value < 1


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"parallel": [{"series": ["a", "tank"]}, "b"]}, '"tank" inside a parallel block; a store stands only in'),
        ({"standby": ["a", "tank", "b"]}, '"tank" inside a standby block'),
        ({"series": ["a", "tank", "b"], "machine": True}, "inside a series block with machine"),
        ({"series": ["tank", "a", "b"]}, "which nothing fills"),
        ({"series": ["a", "b", "tank"]}, "system.demand is missing"),
        ({"series": ["a", "tank", "b", "tank"]}, "twice"),
        ({"series": ["a", "b"]}, 'leaves out the store "tank"'),
    ],
)
def test_a_store_in_a_place_without_a_rule_is_refused(structure, message):
    model = model_of({"structure": structure}, a=unit(5, 1), b=unit(5, 1)) | {"stores": {"tank": {"size": 1}}}
    with pytest.raises(cbmlab.InputError, match=message):
        cbmlab.load(model)


def test_a_supply_with_nothing_to_spare_is_noted():
    assert any("nothing is to spare" in note for note in run_once(battery(2, unit(10, 5)), 20).notes)
