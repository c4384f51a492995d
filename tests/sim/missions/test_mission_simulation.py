import math

import pandas as pd
import pytest
from scipy import stats

import cbmlab
from cbmlab.tasks.simulators import simulator_of


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


WORK = {"imperfect": [{"cost": 4, "time": 1}], "replacement": {"cost": 10, "time": 2}}
COUPLED = {"life": weibull(2, 12), "non_maintainable": weibull(1.5, 11), "coupling": 8, "age": 4} | WORK
GAMMA = {"life": {"distribution": "gamma", "shape": 3, "scale": 3}, "age": 5, "capacity": 2} | WORK
LOGNORMAL = {"life": {"distribution": "lognormal", "mean": 9, "sd": 6}, "age": 2} | WORK
STAGED = {
    "capacities": [0, 1, 2, 3],
    "state": 2,
    "age": 3,
    "transitions": [
        {"from": 3, "to": 2, "time": weibull(0.7, 5)},
        {"from": 2, "to": 1, "time": weibull(2, 7)},
        {"from": 2, "to": 0, "rate": 0.03},
        {"from": 1, "to": 0, "time": weibull(1.5, 3)},
    ],
} | {"replacement": WORK["replacement"]}
LINKS = [
    ("s", "a", "coupled"),
    ("s", "b", "gamma"),
    ("a", "b", "lognormal"),
    ("a", "t", "staged"),
    ("b", "t", "staged"),
]
COMMON = {"imperfect_repair": {"hazard_constant": 3}, "repair_persons": 2}

BREAK = COMMON | {
    "kind": "selective",
    "mission": 3,
    "components": {
        "coupled": COUPLED,
        "gamma": GAMMA,
        "lognormal": LOGNORMAL | {"failed": True},
        "staged": STAGED | {"count": 2},
    },
    "system": {
        "structure": {
            "network": [{"from": a, "to": b, "through": c, "two_way": True} for a, b, c in LINKS],
            "source": "s",
            "sink": "t",
        },
        "demand": 2,
    },
    "plan": {"coupled": "imperfect_1", "lognormal": "imperfect_1", "staged[2]": "replacement"},
}
SCHEDULE = COMMON | {
    "kind": "schedule",
    "operating_time": 10,
    "shutdown_cost": 1,
    "components": {
        name: each | {"failure_cost": 20} for name, each in (("a", COUPLED), ("b", GAMMA), ("c", LOGNORMAL))
    },
    "system": {"structure": {"k_of_n": ["a", "b", "c"], "k": 2}},
    "plan": {"a": ["imperfect_1", "imperfect_1"], "b": ["replacement", "nothing"], "c": ["imperfect_1", "replacement"]},
}


def alone(component):
    return COMMON | {"kind": "selective", "mission": 5, "components": {"a": component}, "plan": {}}


@pytest.mark.parametrize(
    ("model", "replications"),
    [
        (BREAK, 5000),
        (SCHEDULE, 5000),
        (alone(COUPLED) | {"plan": {"a": "imperfect_1"}}, 8000),
        (alone(STAGED), 8000),
        (alone({"life": stats.fisk(3, scale=8), "age": 3}), 400),
        ("selective-binary", 4000),
        ("selective-multistate", 2000),
    ],
)
def test_simulated_missions_agree_with_the_exact_reliability_cost_and_time(model, replications):
    simulated = cbmlab.simulate(model, replications=replications, engine="simpy", jobs=1).measures
    exact = cbmlab.plan(model).measures
    assert simulated.keys() == exact.keys()
    for name, estimate in simulated.items():
        assert estimate.value == pytest.approx(exact[name].value, abs=3.5 * estimate.standard_error + 1e-9)


def test_failure_times_follow_the_life_beyond_the_present_age():
    simulator = simulator_of(cbmlab.load(alone({"life": weibull(2, 4), "age": 3}) | {"mission": 100}))
    times = [simulator.trace(1, number).query("event == 'failure'")["time"].item() for number in range(120)]
    assert stats.kstest(times, lambda t: 1 - math.e ** ((9 - (3 + t) ** 2) / 16)).pvalue > 0.01


def test_the_costs_in_the_trace_add_up_to_the_cost():
    run = cbmlab.simulate(SCHEDULE, replications=1, trace=True, engine="simpy", jobs=1)
    assert run.trace["cost"].sum() == pytest.approx(run.measures["cost"].value)


def test_both_engines_give_the_same_events():
    for model in (BREAK, SCHEDULE):
        simulator = simulator_of(cbmlab.load(model))
        for number in range(10):
            pd.testing.assert_frame_equal(simulator.trace(1, number), simulator.trace(1, number, "compiled"), rtol=1e-9)


def test_a_schedule_with_endless_failures_is_refused():
    model = SCHEDULE | {"operating_time": 1e6}
    with pytest.raises(cbmlab.InputError, match="check the lives and the time unit"):
        cbmlab.simulate(model, engine="simpy", jobs=1)
