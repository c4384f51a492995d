"""Pandey (2014). The expected values were worked out from the thesis's equations, apart from this code."""

from math import inf

import pytest

import cbmlab

THESIS = {"hazard_exponent": "m", "residual_life": "age-counted-twice"}


def planned(example, actions=None, **parameters):
    return cbmlab.plan(f"selective-{example}", parameters=parameters, actions=actions, max_seconds=inf)


def numbered(example, *breaks):
    """Turn the thesis's option numbers, which run through all the components, into a plan."""
    components = cbmlab.load(f"selective-{example}").model.components
    options = [(name, choice.name) for name, component in components.items() for choice in component.choices[1:]]
    chosen = [dict(options[number - 1] for number in numbers) for numbers in breaks]
    return {name: [each.get(name, "nothing") for each in chosen] for name in components}


@pytest.mark.parametrize(
    ("parameters", "with_m", "with_inverse"),
    [
        ({"budget": inf, "time_limit": 16}, 0.892487, 0.892487),
        ({"budget": inf}, 0.796909, 0.802906),
        ({}, 0.729280, 0.727501),
        ({"imperfect": False}, 0.614008, 0.614008),
        ({"effect": "age"}, 0.732436, 0.732436),
    ],
)
def test_chapter_2_optima_are_met_with_either_exponent(parameters, with_m, with_inverse):
    for exponent, expected in (("m", with_m), ("1/m", with_inverse)):
        found = planned("binary", hazard_exponent=exponent, **parameters)
        assert found.measures["reliability"].value == pytest.approx(expected, abs=5e-7)
        assert found.optimal


def test_chapter_2_effective_ages_are_those_of_table_2_2():
    found = planned("binary", budget=inf, hazard_exponent="m")
    assert [row["age"] for row in found.components] == pytest.approx([7.8071, 0, 0, 12.8936], abs=5e-5)


@pytest.mark.parametrize(
    ("parameters", "options", "score", "optimum"),
    [
        ({"time_limit": inf}, [6, 9, 13, 16, 19, 22, 28, 32, 33, 43], 0.960386, 0.960996),
        ({}, [6, 13, 22, 28, 32, 43], 0.950910, 0.950910),
        ({"budget": 500, "time_limit": 13}, [3, 6, 9, 13, 16, 19, 22, 23, 28, 32, 34, 44], 0.962559, 0.962603),
        (
            {"budget": 500, "time_limit": 13, "imperfect": False},
            [3, 6, 9, 13, 16, 19, 22, 25, 28, 32, 42],
            0.962081,
            0.962542,
        ),
        ({"coupling": 5}, [6, 13, 22, 28, 32, 43], 0.946174, 0.946174),
    ],
)
def test_chapter_3_plans_score_as_recomputed_and_the_optima_are_met(parameters, options, score, optimum):
    own = planned("two-modes", numbered("two-modes", options), **parameters)
    assert own.measures["reliability"].value == pytest.approx(score, abs=5e-7)
    found = planned("two-modes", **parameters)
    assert (found.measures["reliability"].value, found.gap) == (pytest.approx(optimum, abs=5e-7), 0)


def test_chapter_3_best_plan_for_a_budget_alone_is_not_the_printed_one():
    assert planned("two-modes", time_limit=inf).decision == numbered("two-modes", [3, 6, 9, 13, 16, 17, 22, 28, 32, 43])


@pytest.mark.parametrize(
    ("breaks", "cost"),
    [
        ([[5, 7, 10, 25, 29], [6, 12, 18, 30], [6, 10, 15, 21, 27, 29]], 1038.600),
        ([[], [9, 12, 16], [6, 30], [12, 21, 29]], 966.872),
        ([[], [], [6, 12], [18], [6, 11]], 957.893),
        ([[28], [9, 12], [6, 10, 21], [4, 10, 30]], 929.475),
    ],
)
def test_chapter_4_schedules_cost_as_recomputed(breaks, cost):
    own = planned("schedule", numbered("schedule", *breaks), **THESIS)
    assert (own.measures["cost"].value, own.within_limits) == (pytest.approx(cost, abs=5e-4), True)


@pytest.mark.parametrize(
    ("missions", "thesis", "example"),
    [(4, 1017.106, 1026.282), (5, 929.475, 936.668), (6, 941.662, 944.194), (7, 973.219, 972.805)],
)
def test_chapter_4_best_known_schedules_are_proved_optimal(missions, thesis, example):
    for conventions, cost in ((THESIS, thesis), ({}, example)):
        found = planned("schedule", missions=missions, **conventions)
        assert (found.measures["cost"].value, found.gap) == (pytest.approx(cost, abs=5e-4), 0)


def test_five_missions_are_chosen_and_three_or_fewer_are_infeasible():
    found = planned("schedule")
    assert (len(found.missions), found.optimal) == (5, True)
    verdicts = [row["verdict"] for row in found.candidates]
    assert verdicts == ["infeasible", "infeasible", "no better", "chosen", "no better", "no better", "no better"]


@pytest.mark.parametrize(
    ("time_limit", "imperfect", "optimum", "states"),
    [
        (10, True, 0.957148, "22221222222121"),
        (inf, True, 0.959204, "22321222222122"),
        (10, False, 0.915711, "33021121322104"),
        (inf, False, 0.927419, "33021123322104"),
    ],
)
def test_chapter_5_optima_and_states_are_met(time_limit, imperfect, optimum, states):
    found = planned("multistate", time_limit=time_limit, imperfect=imperfect)
    assert (found.measures["reliability"].value, found.gap) == (pytest.approx(optimum, abs=5e-7), 0)
    assert "".join(str(row["state"]) for row in found.components) == states


def test_chapter_5_printed_plan_without_imperfect_work_is_not_the_optimum():
    replaced = dict.fromkeys(["feeder_1", "feeder_2", "conveyor_4", "feeder_9", "conveyor_13"], "replacement")
    own = planned("multistate", replaced, time_limit=inf)
    assert (own.measures["reliability"].value, own.measures["cost"].value) == pytest.approx((0.925961, 93), abs=5e-7)
