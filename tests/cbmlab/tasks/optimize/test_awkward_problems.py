"""Many decisions, whole numbers under limits, narrow valleys and unseen failures."""

import itertools
import math
import runpy
from pathlib import Path

import numpy as np
import pytest

import cbmlab

PROBLEMS = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "search_problems.py"))
SIMULATED = {"by": "simulation", "engine": "compiled", "jobs": 1}
EIGHT_AGES = {
    "shape": [2.5, 3.5, 1.8, 3.5, 2.5, 1.8, 1.8, 3.5],
    "scale": [500, 500, 500, 1000, 1000, 3000, 1000, 1000],
    "failure_cost": [10, 10, 10, 20, 20, 10, 40, 20],
    "preventive_cost": [2, 1, 3, 1, 2, 2, 1, 2],
    "repair_time": [0] * 8,
    "preventive_time": [0] * 8,
}


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def counts(units, most, least_availability):
    """Subsystems in series, each of some copies in parallel: (mean life, mean repair, cost of a repair)."""
    components = {
        f"c{i}": {
            "count": f"$n{i}",
            "life": exponential(life),
            "corrective": {"duration": exponential(repair), "cost": cost},
        }
        for i, (life, repair, cost) in enumerate(units)
    }
    ranges = {f"n{i}": {"low": 1, "high": most, "integer": True} for i in range(len(units))}
    return {
        "parameters": dict.fromkeys(ranges, 3),
        "components": components,
        "system": {"structure": {"series": [{"parallel": [name]} for name in components]}},
        "optimize": {"minimize": "cost_rate", "subject_to": {"availability": {"at_least": least_availability}}}
        | ranges,
    }


def cheapest_counts(units, most, least_availability):
    life, repair, cost = np.array(units).T
    every = np.array(list(itertools.product(range(1, most + 1), repeat=len(units))))
    within = (1 - (repair / (life + repair)) ** every).prod(axis=1) >= least_availability
    return (every[within] @ (cost / (life + repair))).min()


def lamp(life, high=1e6):
    return {
        "parameters": {"age": 5000},
        "components": {
            "lamp": {"life": life, "corrective": {"cost": 1.1}, "preventive": {"at_age": "$age", "cost": 1}}
        },
        "optimize": {"minimize": "cost_rate", "age": {"low": 1, "high": high}},
    }


def pumps(life, corrective, most_unavailability, **rest):
    return rest | {
        "parameters": {"n": 2},
        "components": {"pump": {"count": "$n", "life": exponential(life), "corrective": corrective}},
        "optimize": {
            "minimize": "cost_rate",
            "n": {"low": 1, "high": 5, "integer": True},
            "subject_to": {"unavailability": {"at_most": most_unavailability}},
        },
    }


def test_eight_ages_end_near_the_best_and_say_how_near():
    problem = PROBLEMS["Problem"]("independent", **{key: np.array(row, float) for key, row in EIGHT_AGES.items()})
    found = cbmlab.optimize(problem.model(), **SIMULATED, replications=60)
    gap = problem.figures(np.array(list(found.decision.values())))[0] / 0.079397 - 1
    assert gap < found.possible_gain < 0.01
    assert (found.unbounded, found.proved) == ((), False)
    assert "none nearby is likely to be over" in found.headline


@pytest.mark.parametrize("kind", ["coupled", "limited"])
def test_decisions_that_interact_end_near_the_best(kind):
    problem = PROBLEMS["random_problem"](kind, 6, 1)
    found = cbmlab.optimize(problem.model(), **SIMULATED, replications=80)
    cost, availability = problem.figures(np.array(list(found.decision.values())))
    assert cost < 1.01 * problem.best()[0]
    assert min(availability, found.measures["availability"].low) >= problem.least_availability


def test_a_cost_that_no_component_owns_still_counts():
    """Each failure also takes a part from a shared stock, which is the whole reason to replace early."""
    units = {key: np.array(row[:5], float) for key, row in EIGHT_AGES.items()}
    model = PROBLEMS["Problem"]("independent", **units | {"failure_cost": units["preventive_cost"]}).model()
    for component in model["components"].values():
        component["corrective"]["spare"] = "kit"
    model["spares"] = {"kit": {"reorder_point": 0, "order_up_to": 1, "lead_time": 0, "part_cost": 10}}
    found = cbmlab.optimize(model, **SIMULATED, replications=60)
    same = PROBLEMS["Problem"]("independent", **units | {"failure_cost": units["preventive_cost"] + 10})
    assert same.figures(np.array(list(found.decision.values())))[0] < 1.01 * same.best()[0]


def test_a_search_with_too_few_replications_says_that_much_may_be_left():
    found = cbmlab.optimize(
        PROBLEMS["random_problem"]("coupled", 4, 1).model(), **SIMULATED, replications=2, horizon=3000
    )
    assert any("Give more replications" in note for note in found.notes)


def test_four_counts_are_all_tried_and_the_answer_is_proved():
    found = cbmlab.optimize(counts([(98, 2, 700), (98, 2, 1100), (98, 2, 1000), (92, 8, 800)], 6, 0.999))
    assert (list(found.decision.values()), found.best.value) == ([3, 2, 2, 4], pytest.approx(95))
    assert (found.proved, len(found.trials), "is proved" in found.headline) == (True, 6**4, True)


def test_too_many_counts_to_try_still_end_at_the_best_but_unproved():
    units = [(98, 2, 700), (98, 2, 1100), (95, 5, 1000), (92, 8, 800), (90, 10, 300), (97, 3, 1500), (80, 20, 200)]
    found = cbmlab.optimize(counts(units, 6, 0.998))
    assert found.best.value == pytest.approx(cheapest_counts(units, 6, 0.998))
    assert (found.proved, "not proved" in found.headline) == (False, True)


@pytest.mark.parametrize("settings", [{}, SIMULATED | {"replications": 400}], ids=["exact", "simulated"])
@pytest.mark.parametrize(
    ("life", "cost"), [({"distribution": "weibull", "shape": 100, "scale": 1000}, 0.00103403), (1000, 0.001)]
)
def test_a_narrow_valley_beside_a_plateau_is_found(life, cost, settings):
    found = cbmlab.optimize(lamp(life), **settings)
    true_cost = cbmlab.solve(lamp(life), parameters=found.decision).measures["cost_rate"].value
    assert true_cost == pytest.approx(cost, rel=0.01 if settings else 1e-5)
    assert found.unbounded == ()


@pytest.mark.parametrize("settings", [{}, SIMULATED | {"replications": 400}], ids=["exact", "simulated"])
def test_a_narrow_valley_beyond_the_range_is_not_taken_for_no_optimum(settings):
    found = cbmlab.optimize(lamp({"distribution": "weibull", "shape": 100, "scale": 1000}, high=300), **settings)
    assert (found.at_bound, found.unbounded) == (("age",), ())


def test_a_limit_that_is_met_but_for_rounding_is_met():
    assert cbmlab.optimize(pumps(9, {"duration": 1, "cost": 1}, 0.01)).decision == {"n": 2}
    assert cbmlab.optimize(pumps(9, {"duration": 1, "cost": 1}, 0.01 - 1e-10)).decision == {"n": 3}


def test_a_limit_is_not_met_merely_because_no_failure_was_seen():
    repair = {"duration": {"distribution": "lognormal", "mean": 8, "sd": 12}, "crew": "c", "cost": 100}
    found = cbmlab.optimize(pumps(20_000, repair, 1e-9, crews={"c": {}}), **SIMULATED, seed=3, replications=2000)
    assert not found.feasible
    assert "No policy was shown to meet" in found.headline
    assert any("not shown to be feasible" in note for note in found.notes)
    assert math.isfinite(found.measures["unavailability"].high)


def test_over_a_horizon_each_interval_ends_just_past_the_edge_of_a_tooth():
    """Under minimal repair the cost is a formula, and the best intervals divide the horizon evenly."""
    scales, horizon = [2.0, 2.7, 3.5, 4.1, 5.0, 6.3], 10

    def cost(scale, interval):
        jobs, rest = divmod(horizon, interval)
        return jobs + 4 * (jobs * (interval / scale) ** 3 + (rest / scale) ** 3)

    components = {
        f"c{i}": {
            "life": {"distribution": "weibull", "shape": 3, "scale": scale},
            "corrective": {"cost": 4, "effect": "minimal"},
            "preventive": {"every": f"$t{i}", "cost": 1},
        }
        for i, scale in enumerate(scales)
    }
    ranges = {f"t{i}": {"low": 0.5, "high": 9} for i in range(len(scales))}
    model = {"horizon": horizon, "parameters": dict.fromkeys(ranges, 2.0), "components": components}
    model |= {"system": {"structure": {"series": list(components)}}, "optimize": {"minimize": "total_cost"} | ranges}
    found = cbmlab.optimize(model, **SIMULATED, replications=1000)
    best = sum(min(cost(scale, horizon / parts + 1e-9) for parts in range(2, 20)) for scale in scales)
    assert sum(map(cost, scales, found.decision.values())) < 1.01 * best


def test_a_register_gets_an_interval_for_each_tag_but_those_of_a_held_type(tmp_path):
    (tmp_path / "assets.csv").write_text("tag,type,repair cost\nP1,pump,5\nP2,pump,50\nF1,fan,5\n")
    unit = {"life": {"distribution": "weibull", "shape": 2.5, "scale": 1000}, "corrective": {"cost": 5}}
    unit["preventive"] = {"at_age": 900, "cost": 1}
    model = {"register": str(tmp_path / "assets.csv"), "components": {"pump": unit, "fan": unit}}
    model["optimize"] = {"minimize": "cost_rate", "interval": {"each": "tag", "low": 50, "high": 2000}}
    found = cbmlab.optimize(model, hold=["interval.fan"])
    assert list(found.decision) == ["interval.P1", "interval.P2"]
    assert found.decision["interval.P1"] == pytest.approx(493.04696)
    assert found.decision["interval.P2"] < 200
    assert "decision by tag" in found.tables()
