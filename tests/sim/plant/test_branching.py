"""The estimator "rare", against values that owe nothing to the engines, and against plain runs."""

import math

import numpy as np
import pytest
from builders import assert_matches, estimate, exponential, weibull
from hypothesis import assume, given, settings
from random_models import HORIZON, random_models
from scipy import integrate, stats

import cbmlab
from sim.core.setup import Run
from sim.plant.branching.state import MOST_STOPS
from sim.plant.mechanics import PLANT
from sim.replications.rare_runs import branching, unbranched, untuned
from sim.replications.simulator import Simulator

CREW = {"crews": {"fitters": {"size": 1}}}
LOGNORMAL = {"distribution": "lognormal", "log_mean": 1.21, "log_sd": 0.8}
SELDOM = exponential(1e4)
CREWED = {"duration": exponential(5), "crew": "fitters"}


def group(count, kind="parallel", block=None, system=None, **unit):
    unit = unit if {"stages", "degradation"} & set(unit) else {"life": SELDOM} | unit
    structure = {kind: ["unit"]} | (block or {})
    return {"components": {"unit": {"count": count} | unit}, "system": {"structure": structure} | (system or {})}


def worn(**process):
    return group(3, degradation={"wear": {"threshold": 10} | process}, corrective={"duration": 2})


def stocked(**stock):
    return group(2, corrective={"spare": "part", "duration": exponential(0.1)}) | {"spares": {"part": stock}}


def replaced(age):
    stops = {"at_age": age, "duration": exponential(2)}
    return {"life": weibull(3, 3000), "corrective": {"duration": exponential(10)}, "preventive": stops}


STOPPING = {"interval": exponential(2000), "duration": exponential(2), "stops_unit": True}
SOLVABLE = {
    "two repairers": group(5, corrective=CREWED) | {"crews": {"fitters": {"size": 2}}},
    "any laws": group(4, life=weibull(2, 1e4), corrective={"duration": LOGNORMAL}),
    "bounded laws": group(
        3,
        life={"distribution": "uniform", "low": 100, "high": 3000},
        corrective={"duration": {"distribution": "triangular", "low": 1, "mode": 2, "high": 6}},
    ),
    "a rare long job that holds up the crew": CREW
    | {
        "components": {
            "pump": {"count": 3, "life": SELDOM, "corrective": CREWED},
            "fan": {"count": 2, "life": exponential(1e8), "corrective": CREWED | {"duration": exponential(500)}},
        },
        "system": {"structure": {"series": [{"parallel": ["pump"]}, {"parallel": ["fan"]}]}},
    },
    "cold standby": group(3, "standby", corrective=CREWED) | CREW,
    "failed starts": group(4, "standby", corrective=CREWED, start_failure_chance=1e-4) | CREW,
    "failed starts of trains": {
        "components": {
            key: {"count": 3, "life": SELDOM, "corrective": CREWED, "start_failure_chance": 1e-3}
            for key in ("pump", "valve")
        },
        "system": {"structure": {"standby": [{"series": ["pump", "valve"]}] * 3}},
    }
    | CREW,
    "inspections at random": group(4, corrective={"duration": exponential(5)}, inspection=STOPPING),
    "shared load": group(3, block={"load_exponent": 2}, corrective=CREWED) | CREW,
    "a demand": group(5, system={"demand": 2, "lost_production_cost": 5}, corrective=CREWED) | CREW,
    "spares": stocked(order_up_to=2, lead_time=exponential(300)),
    "hidden failures": group(3, life=exponential(1e5), hidden=True, inspection={"every": 5000}, corrective={}),
    "stages": group(
        3, stages=[{"time": exponential(3000)}, {"time": exponential(2000), "failure": SELDOM}], corrective=CREWED
    )
    | CREW,
    "gamma wear": worn(process="gamma", shape_rate=0.01, scale=1),
    "Wiener wear": worn(process="wiener", drift=0.01, sigma=0.1),
    "planned stops": group(
        2,
        life=weibull(2, 1500),
        corrective={"duration": exponential(10)},
        preventive={"at_age": 1000, "duration": exponential(1)},
    ),
    "a common shock": group(3, corrective={"duration": exponential(5), "cost": 10})
    | {"shocks": {"flood": {"rate": 1e-9, "hits": {"unit": {"chance": 0.5}}}}},
    "a shared bus": {
        "components": {
            name: {"life": exponential(life), "corrective": {"duration": 8}}
            for name, life in {"bus": 1e9, "a": 1e5, "b": 1e5}.items()
        },
        "system": {"structure": {"parallel": [{"series": ["bus", "a"]}, {"series": ["bus", "b"]}]}},
    },
    "a discounted horizon": group(3, system={"downtime_cost_rate": 1e9}, corrective=CREWED | {"cost": 1})
    | CREW
    | {"horizon": 2000, "discount_rate": 1e-3},
}


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    untuned(Simulator(cbmlab.load(group(2)).model, PLANT, Run(horizon=1))).compile()


@pytest.mark.parametrize("name", SOLVABLE)
def test_rare_failures_match_the_exact_solution(name):
    exact = cbmlab.solve(SOLVABLE[name]).measures
    measures = estimate(SOLVABLE[name], estimator="rare")
    assert exact["unavailability"].value < 1e-4
    for measure in {"unavailability", "failure_frequency", "cost_rate", "discounted_cost"} & set(exact):
        if exact[measure].value:
            assert_matches(measures[measure], exact[measure].value, sharpness=0.1)


def test_forks_at_a_start_and_at_the_stop_that_called_for_it_count_each_course_once():
    """If the one were chosen by the duration that the other draws again, the estimate would be 2% low."""
    looks = STOPPING | {"interval": exponential(200)}
    model = group(3, "standby", corrective={"duration": exponential(10)}, inspection=looks, start_failure_chance=0.01)
    found = estimate(model, estimator="rare", length=1e5, replications=400)["unavailability"]
    assert_matches(found, cbmlab.solve(model).measures["unavailability"].value, sharpness=0.004)


def test_three_units_replaced_by_age_are_put_in_step():
    """They are independent, and each is out for a share of its cycle. Three stops at once make 60% of the answer."""
    running, failing = integrate.quad(stats.weibull_min(3, scale=3000).sf, 0, 1000)[0], -math.expm1(-1 / 27)
    out = 10 * failing + 2 * (1 - failing)
    found = estimate(group(3, **replaced(1000)), estimator="rare", replications=400)["unavailability"]
    assert_matches(found, (out / (out + running)) ** 3, sharpness=0.1)


@pytest.mark.parametrize(
    ("firsts", "expected"),
    [
        ([200, 400, 600], 3 * 4 / 600 * 8e-6**2),  # one is stopped, and two have failed
        ([200, 200, 200, 600], 4 / 600 * 8e-6),  # three stop at one instant
    ],
)
def test_failures_that_last_into_stops_on_the_calendar_are_found(firsts, expected):
    tests = {"every": 600, "first": firsts, "duration": 4, "stops_unit": True}
    model = group(len(firsts), life=exponential(1e6), corrective={"duration": 8}, inspection=tests)
    found = estimate(model, estimator="rare", length=6e5, replications=60)["unavailability"]
    assert_matches(found, expected, sharpness=0.06)


def test_stops_that_keep_no_step_and_were_never_seen_together_widen_the_interval():
    model = {"components": {f"unit_{age}": replaced(age) for age in (710, 1000, 1130)}}
    model["system"] = {"structure": {"parallel": list(model["components"])}}
    result = cbmlab.simulate(model, estimator="rare", replications=20, engine="compiled", jobs=1)
    found = result.measures["unavailability"]
    assert found.low < cbmlab.solve(model).measures["unavailability"].value < found.high
    assert any(note.startswith("An overlap of three planned stops was never seen") for note in result.notes)


def test_an_outage_that_comes_anyway_is_not_made_to_look_surer_than_it_is():
    model = group(3, life=exponential(1e7), corrective={"duration": 50}) | {"horizon": 1000}
    model["shutdowns"] = {"overhaul": {"every": 300, "duration": 20}}
    found = estimate(model, estimator="rare")["unavailability"]
    assert found.low <= 3 * 20 / 1000 <= found.high


def test_one_very_long_repair_is_found():
    """With so few failures, all six are out only if five fail during one repair: 6! λ^6 E[D^6] / 6!."""
    model = group(6, life=exponential(1e7), corrective={"duration": LOGNORMAL, "crew": "fitters"}) | CREW
    expected = 1e-7**6 * math.exp(6 * 1.21 + (6 * 0.8) ** 2 / 2)
    assert_matches(estimate(model, estimator="rare", precision=0.06)["unavailability"], expected, sharpness=0.04)


def test_a_mission_that_hardly_ever_fails_has_its_chance_and_its_curve():
    result = cbmlab.simulate(group(3, life=weibull(2, 1e4)), horizon=500, estimator="rare", engine="compiled", jobs=1)
    curve = result.availability_over_time
    for measure, time in ((result.measures["mission_reliability"], 500), (curve[250], 250)):
        chance = (-math.expm1(-((time / 1e4) ** 2))) ** 3
        assert measure.standard_error < 0.05 * chance
        assert 1 - measure.value == pytest.approx(chance, abs=4 * measure.standard_error)
    assert result.spread["availability"]["p10"] == 1


@pytest.mark.parametrize("horizon", [None, 3000])
def test_a_rare_costly_mode_gets_its_share_of_every_total(horizon):
    modes = {
        "trip": {"life": exponential(100), "corrective": {"cost": 100}},
        "wreck": {"life": exponential(5e8), "corrective": {"cost": 2e8}},
    }
    measures = estimate({"components": {"pump": {"failure_modes": modes}}}, horizon=horizon, estimator="rare")
    assert_matches(measures["cost_rate"], 100 / 100 + 2e8 / 5e8)
    assert measures["cost_rate"].high < 1.45


def test_renewal_cycles_that_hardly_ever_end_in_failure_cost_what_the_renewal_theorem_says():
    unit = {"life": weibull(3, 1e4), "corrective": {"cost": 1e7}, "preventive": {"at_age": 100, "cost": 1}}
    failing = -math.expm1(-1e-6)
    assert_matches(
        estimate({"components": {"unit": unit}}, estimator="rare")["cost_rate"], (1 + 1e7 * failing) / 100, 0.05
    )


def branching_runs(model, run):
    try:
        return branching(Simulator(cbmlab.load(model).model, PLANT, run))
    except cbmlab.InputError:
        return assume(False)


@settings(max_examples=5)
@given(random_models(forceable=True))
def test_both_engines_follow_the_same_branches(model):
    simulator = branching_runs(model, Run(horizon=HORIZON / 5, steps=20))
    np.testing.assert_allclose(
        *(simulator.replicate(1, 0, 1, engine) for engine in ("simpy", "compiled")), rtol=1e-6, atol=1e-9
    )


@settings(max_examples=10)
@given(random_models(forceable=True))
def test_branches_leave_the_mean_of_every_total_as_it_is(model):
    """The two share their plain history, so any bias shows in the mean of their differences."""
    rare = branching_runs(model, Run(horizon=HORIZON / 5, steps=20))
    slots = rare.world.harvest.slots[:4]
    branched = rare.replicate(1, 0, 300, "compiled")
    plain = unbranched(rare).replicate(1, 0, 300, "compiled")[:, [slot - 1 - MOST_STOPS for slot in slots]]
    gaps = branched[:, slots] - plain
    is_seen = np.count_nonzero(plain, axis=0) >= 30
    assert (abs(gaps.mean(axis=0)) <= 4.5 * stats.sem(gaps) + 0.01 * plain.mean(axis=0))[is_seen].all()


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (group(2, life=500, corrective={}), "cannot force components.unit.life: a fixed or empirical time"),
        (worn(process="shocks", rate=0.1, damage=1), "cannot force components.unit.degradation.wear"),
        (
            group(2, corrective={}, work={"fix": {}}, inspection={"every": 50, "policy": lambda reading: None}),
            "written in Python",
        ),
        ("production-line", "line with stores"),
    ],
)
def test_what_cannot_be_forced_is_refused_by_name(model, reason):
    with pytest.raises(cbmlab.InputError, match=f'the estimator "rare" .*{reason}'):
        cbmlab.simulate(model, estimator="rare")
