"""Each exact method against another, and against the simulator, on models that mix many features."""

import math

import pytest

import cbmlab
from cbmlab import Exponential, Gamma, Lognormal, Model, Uniform, Weibull
from cbmlab.exact.chain import symmetry
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.modules.method import by_modules
from cbmlab.exact.systems.fleet import fleet
from cbmlab.exact.systems.halting import halting_series
from cbmlab.exact.systems.independent import independent_long_run


def mean(time):
    return Exponential(mean=time)


def plant(components, structure=None, demand=None, **rest):
    system = {"structure": structure, "demand": demand, "downtime_cost_rate": 3, "lost_production_cost": 1}
    return Model(components=components, system=system, time_unit="hour", **rest)


def unit(life=80, repair=8, count=1, **work):
    corrective = {"duration": mean(repair), "cost": 5, **work}
    return {
        "count": count,
        "life": mean(life),
        "corrective": corrective,
        "downtime_cost_rate": 1,
        "failed_cost_rate": 2,
    }


def staged(law=mean, **inspection):
    return {
        "stages": [{"time": law(40), "failure": mean(300)}, {"time": law(30), "capacity": 0.5, "cost_rate": 1}],
        "failure_modes": {"trip": {"life": mean(150), "corrective": {"delay": law(3), "effect": "minimal"}}},
        "corrective": {"duration": law(12), "cost": 20},
        "work": {"overhaul": {"duration": law(4), "cost": 6, "effect": {"stages_back": 1}}},
        "inspection": {
            "duration": law(1),
            "cost": 1,
            "stops_unit": True,
            "false_alarm_chance": 0.1,
            "thresholds": [{"above_stage": 0, "work": "overhaul"}],
            **inspection,
        },
    }


def weibull(scale):
    return Weibull(shape=2, scale=scale)


CREW = {"call_out_cost": 2, "cost_rate": 1, "standing_cost_rate": 0.1}
STOCK = {"order_up_to": 2, "lead_time": mean(30), "holding_cost_rate": 0.1, "order_cost": 3, "part_cost": 2}
HALTS = {"ages_while_down": False}
MIXED = {"a": unit(count=2), "b": staged(interval=[mean(30), mean(10)])}, {"k_of_n": ["a", "b"], "k": 2}, 2
VALVES = {"a": unit(count=2) | {"hidden": True, "inspection": {"interval": 24}, "corrective": {}}}


@pytest.mark.parametrize(
    ("method", "model", "horizon"),
    [
        (independent_long_run, cbmlab.load("engine").model, math.inf),
        (independent_long_run, cbmlab.load("bridge").model, math.inf),
        (independent_long_run, cbmlab.load("three-pipes").model, math.inf),
        (independent_long_run, cbmlab.load("hidden-failure").model, math.inf),
        (independent_long_run, plant(*MIXED), math.inf),
        (independent_long_run, plant({"a": unit(count=2)}, demand={"profile": [1, 2, 2], "step": 5}), math.inf),
        (by_modules, plant(*MIXED, discount_rate=0.01), 100),
        (fleet, plant({"a": unit(count=5, crew="c")}, {"k_of_n": ["a"], "k": 3}, crews={"c": CREW}), math.inf),
        (fleet, plant({"a": unit(count=4, spare="s", duration=0)}, demand=3, spares={"s": STOCK}), math.inf),
        (halting_series, plant({"a": unit(count=2) | HALTS, "b": unit(50) | HALTS}, {"series": ["a", "b"]}), math.inf),
    ],
)
def test_a_method_agrees_with_the_joint_markov_chain(method, model, horizon, monkeypatch):
    monkeypatch.setattr("cbmlab.exact.modules.method.SMALL_CHAIN", 0)
    own, joint = method(model, horizon), markov_chain(model, horizon)
    assert own.method != joint.method
    names = [name for name in joint.measures if name != "mission_reliability"]
    assert [own.measures.get(name, 0) for name in names] == pytest.approx([joint.measures[n] for n in names], rel=1e-8)


def test_lumping_identical_machines_changes_the_size_of_the_chain_but_no_measure(monkeypatch):
    machines = {"parallel": [{"series": ["a", "b"], "count": 2, "machine": True, "setup_cost": 4}]}
    model = plant({"a": unit(count=2, crew="c") | HALTS, "b": unit(50, 3, 2, crew="c")}, machines, crews={"c": CREW})
    lumped = markov_chain(model, math.inf)
    monkeypatch.setattr(symmetry.Symmetry, "_can_swap", lambda *_: False)
    whole = markov_chain(model, math.inf)
    assert lumped.method != whole.method
    assert lumped.measures == pytest.approx(whole.measures, rel=1e-11)


PROOF_TEST = {"interval": 25, "duration": Uniform(low=0, high=2), "cost": 1, "false_alarm_chance": 0.1}
HIDDEN = {"life": weibull(60), "hidden": True, "corrective": {"duration": 5, "cost": 9}, "failed_cost_rate": 2}
NIGHTS = {"shifts": [{"start": "22:00", "end": "10:00"}], "call_out_delay": mean(1), "preemptive": True}
SIMULATED = {
    "restarting stages": plant({"a": staged(weibull, interval=[30, 10], clocks="restart")}, demand=1),
    "resuming stages": plant({"a": staged(weibull, interval=[30, 10])}, demand=1),
    "hidden stages": plant({"a": staged(interval=[30, 10], miss_chance=0.3) | {"hidden": True}}),
    "missed proof tests": plant({"a": HIDDEN | {"inspection": PROOF_TEST | {"miss_chance": 0.3}}}),
    "proof tests and age": plant({"a": HIDDEN | {"inspection": PROOF_TEST, "preventive": {"at_age": 60, "cost": 2}}}),
    "Kijima II": plant({"a": unit(effect={"kijima_2": 0.5}) | {"life": weibull(60)}}),
    "Kijima I": plant(
        {"a": {"life": weibull(40), "corrective": {"cost": 3, "effect": {"kijima_1": 0.4}}}},
        horizon=150,
        discount_rate=0.01,
    ),
    "age replacement": cbmlab.load("age-replacement").model.replace(horizon=3200.0, discount_rate=1e-3),
    "any life at one crew": plant({"a": unit(count=4, crew="c") | {"life": weibull(60)}}, demand=3, crews={"c": CREW}),
    "any repair at one crew": plant(
        {"a": unit(count=4, crew="c", duration=Gamma(shape=9, scale=1))}, demand=3, crews={"c": CREW}
    ),
    "any lead time": plant(
        {"a": unit(count=4, spare="s", duration=0)},
        demand=3,
        spares={"s": STOCK | {"lead_time": Lognormal(mean=40, sd=9)}},
    ),
    "night shifts": plant(
        {"a": unit(crew="c", priority=1), "b": unit(count=2, crew="c")},
        {"parallel": ["a", "b"]},
        2,
        crews={"c": CREW | NIGHTS},
    ),
    "standby, spares and shocks": plant(
        {"a": unit(count=3, spare="s") | {"standby_ageing": 0.3}},
        {"standby": ["a"], "k": 2, "switch_failure_chance": 0.2},
        2,
        spares={"s": STOCK | {"reorder_point": 0}},
        shocks={"storm": {"rate": 0.01, "hits": {"a": {"chance": 0.5}}}},
        horizon=100,
        discount_rate=0.01,
    ),
    "opportunities": plant(
        {"a": unit(crew="c"), "b": unit(40) | {"opportunistic": {"duration": mean(2), "cost": 1, "crew": "c"}}},
        {"series": ["a", "b"], "machine": True, "setup_cost": 7},
        crews={"c": CREW},
    ),
    "blame for a common shock": plant(
        {"a": unit(), "b": unit(count=2)},
        {"series": ["a", {"parallel": ["b"]}]},
        shocks={"storm": {"rate": 0.02, "hits": {"b": {"chance": 0.5}, "a": {"chance": 0.5}}}},
    ),
    "tested together": plant(VALVES, shocks={"surge": {"rate": 0.004, "hits": {"a": {}}}}, horizon=96),
}


@pytest.mark.parametrize("name", SIMULATED)
def test_every_measure_lies_within_five_standard_errors_of_the_simulators(name):
    model = SIMULATED[name]
    run = {"replications": 1500} if model.horizon else {"replications": 40, "warm_up": 480, "length": 2400}
    simulated = cbmlab.simulate(model, engine="simpy", jobs=1, **run).measures
    exact = cbmlab.solve(model).measures
    compared = [measure for measure in exact if measure in simulated and simulated[measure].standard_error]
    assert len(compared) >= 6
    for measure in compared:
        estimate = simulated[measure]
        assert exact[measure].value == pytest.approx(estimate.value, abs=5 * estimate.standard_error + 1e-9), measure
