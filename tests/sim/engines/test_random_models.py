"""Properties that hold for every model, checked on models that mix every feature."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import HORIZON, random_models

import cbmlab
from sim.core.setup import Run
from sim.plant.mechanics import PLANT
from sim.replications.simulator import Simulator

SEEDS = st.integers(0, 1000)


def simulate_once(model, seed):
    return cbmlab.simulate(model, seed=seed, replications=1, trace=True, engine="simpy", jobs=1)


@settings(max_examples=150)
@given(random_models(), SEEDS)
def test_both_engines_give_the_same_trace_and_totals(model, seed):
    run = Run(horizon=HORIZON) if seed % 2 else Run(warm_up=HORIZON / 3, length=2 * HORIZON / 3)
    simulator = Simulator(cbmlab.load(model).model, PLANT, run)
    pd.testing.assert_frame_equal(simulator.trace(seed, 0, "simpy"), simulator.trace(seed, 0, "compiled"), rtol=1e-9)
    np.testing.assert_allclose(
        *(simulator.replicate(seed, 0, 2, engine) for engine in ("simpy", "compiled")), rtol=1e-9
    )


@settings(max_examples=100)
@given(random_models(), SEEDS)
def test_the_books_of_any_model_balance(model, seed):
    result = simulate_once(model, seed)
    values = {name: measure.value for name, measure in result.measures.items()}
    assert_no_crew_is_overdrawn(model, result.trace)
    assert_no_stock_is_overdrawn(model, result.trace)
    assert_no_job_is_lost_or_done_twice(model, result.trace)
    assert_downtime_adds_up(values, result.trace)
    assert_costs_add_up(values, result.trace)


def assert_no_crew_is_overdrawn(model, trace):
    signs = trace.event.map({"crew assigned": 1, "crew released": -1})
    for name, crew in model["crews"].items():
        busy = (signs * trace.value)[trace.detail == name].dropna().cumsum()
        assert busy.between(0, crew["size"]).all()
        on_duty = trace.event.where(trace.subject == name).map({"shift starts": 1, "shift ends": 0}).ffill().fillna(1)
        assert on_duty[(trace.event == "crew assigned") & (trace.detail == name)].all()


def assert_no_stock_is_overdrawn(model, trace):
    signs = trace.event.map({"spares delivered": 1, "spare taken": -1})
    for name, stock in model["spares"].items():
        at_first = stock.get("today", {}).get("on_shelf", stock["order_up_to"])
        shelf = at_first + (signs * trace.value)[trace.detail == name].dropna().cumsum()
        assert (shelf >= 0).all()


def assert_no_job_is_lost_or_done_twice(model, trace):
    """Each unit's jobs come one at a time: ordered, perhaps started, then done or dropped. Failures get theirs."""
    may_follow = {
        "job ordered": {None, "work ends", "job dropped"},
        "work starts": {"job ordered"},
        "work ends": {"work starts"},
        "job dropped": {"job ordered", "work starts"},
    }
    for (name, _), rows in trace.dropna(subset="copy").groupby(["subject", "copy"]):
        last, job, failed_at = None, None, None
        for time, event, detail in zip(rows.time, rows.event, rows.detail, strict=True):
            if event in may_follow:
                assert last in may_follow[event]
                assert event == "job ordered" or detail == job
                last, job = event, detail
            if event == "failure":
                assert failed_at is None or "tests" in model["components"][name]
                failed_at = time
            elif event == "work ends" and detail != "inspection":
                failed_at = None
        component = model["components"][name]
        announced = "hidden" not in str(component) and "corrective" in component and "shutdown" not in str(component)
        if failed_at is not None and announced:
            assert last in ("job ordered", "work starts")
            assert job.endswith("corrective")


def family(values, prefix):
    return sum(value for name, value in values.items() if name.startswith(prefix))


def assert_downtime_adds_up(values, trace):
    changes = trace[trace.event.isin(["system down", "system up"])]
    downtime = np.diff([*changes.time, HORIZON])[(changes.event == "system down").to_numpy()].sum()
    assert values["unavailability"] == pytest.approx(downtime / HORIZON, abs=1e-12)
    assert family(values, "downtime.cause.") == pytest.approx(values["unavailability"], abs=1e-12)
    blamed = family(values, "downtime.component.") + values.get("downtime.cause.shutdown", 0)
    assert blamed == pytest.approx(values["unavailability"], abs=1e-12)
    for name in "ab":
        assert family(values, f"unavailability.{name}.") == pytest.approx(
            values.get(f"unavailability.{name}", 0), abs=1e-12
        )


def assert_costs_add_up(values, trace):
    assert trace.cost.sum() == pytest.approx(values["total_cost"])
    assert family(values, "cost_rate.") == pytest.approx(values["cost_rate"])
    assert values["cost_rate"] * HORIZON == pytest.approx(values["total_cost"])
