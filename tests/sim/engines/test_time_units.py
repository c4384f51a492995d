"""The unit in which a model is written changes neither its history nor its exact values."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import random_models
from time_units import IN_AN_HOUR, clockwork_plants, in_unit, solvable_models

import cbmlab
from sim.core.setup import Run
from sim.plant.mechanics import PLANT
from sim.replications.simulator import Simulator

UNITS = st.sampled_from(list(IN_AN_HOUR))
PER_TIME = ("cost_rate", "failure_frequency", "outage_frequency")
TIMES = ("mean_up_time", "mean_down_time", "waiting_time", "mean_time_to_failure", "b10_life")


def assert_same_history(model, unit, seed, engine):
    hourly, other = (
        Simulator(cbmlab.load(each).model, PLANT, Run(horizon=each["horizon"]))
        for each in (model, in_unit(model, unit))
    )
    first, second = hourly.trace(seed, 0, "compiled"), other.trace(seed, 0, engine)
    words = ["subject", "copy", "event", "detail"]
    assert first[words].astype(str).to_numpy().tolist() == second[words].astype(str).to_numpy().tolist()
    np.testing.assert_allclose(first.time * IN_AN_HOUR[unit], second.time, rtol=1e-9)
    np.testing.assert_allclose(first.cost, second.cost, rtol=1e-6, atol=1e-9)


@settings(max_examples=60)
@given(random_models(), UNITS, st.integers(0, 1000))
def test_a_random_model_has_the_same_history_in_any_unit(model, unit, seed):
    assert_same_history(model, unit, seed, "compiled")


@settings(max_examples=80)
@given(clockwork_plants(), UNITS)
def test_a_plant_whose_events_all_tie_has_the_same_history_in_any_unit_and_engine(model, unit):
    assert_same_history(model, unit, 0, "simpy")


@settings(max_examples=80)
@given(solvable_models(), UNITS)
def test_exact_values_are_the_same_in_any_unit(model, unit):
    hourly, other = (cbmlab.solve(each).measures for each in (model, in_unit(model, unit)))
    assert list(hourly) == list(other)
    for name, measure in hourly.items():
        power = name.startswith(TIMES) - name.startswith(PER_TIME)
        assert other[name].value == pytest.approx(measure.value * IN_AN_HOUR[unit] ** power, rel=1e-6, abs=0), name
