"""Random small models, against trying every plan with formulas written out afresh."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, special

import cbmlab
from analytic.selective import fronts, shortlists
from cbmlab.exact.plans import problems

SEEDS = st.integers(0, 10**6)
P = 6


def draw_two_state(generator, fresh=False):
    cost, time = float(generator.integers(8, 14)), generator.integers(3, 12) / 10
    component = {
        "life": {"distribution": "weibull", "shape": generator.uniform(0.8, 3), "scale": generator.uniform(15, 40)},
        "capacity": int(generator.integers(1, 4)),
        "age": generator.uniform(0, 25),
        "fixed_cost": int(generator.integers(0, 2)),
        "imperfect": [{"cost": int(generator.integers(3, 8)), "time": generator.integers(1, 8) / 10}],
        "replacement": {"cost": cost, "time": time},
    }
    if fresh:
        return component | {"age": generator.choice([0.0, 3.0]), "failure_cost": generator.uniform(0, 40)}
    return component | {"failed": bool(generator.random() < 0.3), "minimal_repair": {"cost": 2, "time": 0.2}}


def draw_multistate(generator):
    drops = [{"from": a, "to": b, "rate": generator.uniform(0, 0.04)} for a in range(4) for b in range(a)]
    replacement = {"cost": float(generator.integers(8, 14)), "time": generator.integers(3, 12) / 10}
    state = int(generator.integers(0, 4))
    return {"capacities": [0, 1, 2, 4], "state": state, "transitions": drops, "replacement": replacement}


def draw_structure(generator, names):
    if len(names) == 1:
        return names[0]
    kind = generator.choice(["series", "parallel", "parallel", "k_of_n", "network"])
    if kind == "k_of_n":
        return {"k_of_n": names, "k": int(generator.integers(1, len(names) + 1))}
    if kind == "network":
        ends = [("s", "a"), ("a", "t"), ("s", "b"), ("b", "t"), ("a", "b")]
        links = [
            {"from": a, "to": b, "through": name, "two_way": True} for (a, b), name in zip(ends, names, strict=False)
        ]
        return {"network": links, "source": "s", "sink": "t"}
    cut = generator.integers(1, len(names))
    return {str(kind): [draw_structure(generator, names[:cut]), draw_structure(generator, names[cut:])]}


def draw_break(seed, persons=1):
    generator = np.random.default_rng(seed)
    names = [f"c{number}" for number in range(generator.integers(1, 6))]
    components = {name: (draw_two_state if generator.random() < 0.6 else draw_multistate)(generator) for name in names}
    system = {"structure": draw_structure(generator, names)}
    system |= {"demand": int(generator.integers(1, 4))} if generator.random() < 0.5 else {}
    limits = {
        "budget": generator.choice([math.inf, *range(0, 40, 4)]).item(),
        "time_limit": generator.choice([math.inf, 0, 0.3, 0.6, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0]).item(),
    }
    common = {"imperfect_repair": {"hazard_constant": P}, "repair_persons": persons}
    return {"kind": "selective", "mission": 6, "components": components, "system": system} | limits | common


def draw_schedule(seed):
    generator = np.random.default_rng(seed)
    count, missions = [(2, 4), (3, 3), (4, 2)][generator.integers(3)]
    names = [f"c{number}" for number in range(count)]
    return {
        "kind": "schedule",
        "operating_time": 30,
        "missions": missions,
        "break_time": generator.choice([math.inf, 0.6, 1.0, 1.5]).item() * (missions - 1),
        "budget": generator.choice([math.inf, 12, 20]).item(),
        "shutdown_cost": 5,
        "repair_persons": int(generator.integers(1, 3)),
        "imperfect_repair": {"hazard_constant": P},
        "components": {name: draw_two_state(generator, fresh=True) for name in names},
        "system": {"structure": draw_structure(generator, names)},
    }


def two_state_options(component, mission, breaks, first_mission):
    """Yield the cost and time of each break, the cost of failures, and the chance of each capacity by mission."""
    shape, scale = component["life"]["shape"], component["life"]["scale"]
    actions = ["nothing", "imperfect", "replacement"] + ["minimal_repair"] * component.get("failed", False)
    for sequence in itertools.product(actions, repeat=breaks):
        age, factor, failed, jobs, failures = component["age"], 1.0, component.get("failed"), [], []
        for action in ("nothing",) * first_mission + sequence:
            work = component["imperfect"][0] if action == "imperfect" else component.get(action)
            jobs.append((work["cost"] + component["fixed_cost"], work["time"]) if work else (0, 0))
            if action == "imperfect":
                spent = factor * (age / scale) ** shape
                tail = special.gammaincc(1 / shape, spent) * math.gamma(1 + 1 / shape) * scale / factor ** (1 / shape)
                m, ratio = (
                    age / (tail * math.exp(spent)),
                    (work["cost"] - 2 * bool(failed)) / component["replacement"]["cost"],
                )
                age, factor = age * (1 - ratio**m), factor * P / (P - 1 + ratio ** (1 / m))
            elif action == "replacement":
                age, factor = 0.0, 1.0
            failed = failed and action == "nothing"
            failures.append(
                math.inf if failed else factor * (((age + mission) / scale) ** shape - (age / scale) ** shape)
            )
            age += mission
        outcomes = [[1 - math.exp(-each), math.exp(-each)] for each in failures]
        yield jobs[first_mission:], component["failure_cost"] * sum(failures) if first_mission else 0, outcomes


def multistate_options(component, mission):
    rates, levels, now = np.zeros((4, 4)), component["capacities"], component["state"]
    for drop in component["transitions"]:
        rates[drop["from"], drop["to"]] += drop["rate"]
        rates[drop["from"], drop["from"]] -= drop["rate"]
    for state in range(now, 4):
        share = 1 if now < state == 3 else (levels[state] - levels[now]) / 4
        job = (share * component["replacement"]["cost"], share * component["replacement"]["time"])
        yield [job], 0, [linalg.expm(rates * mission)[state]]


def capacity(part, levels):
    if isinstance(part, str):
        return levels[part]
    if "network" in part:
        sides = ("s", "sa", "sb", "sab")
        links = part["network"]
        return min(
            sum(levels[link["through"]] for link in links if (link["from"] in side) != (link["to"] in side))
            for side in sides
        )
    members = [capacity(member, levels) for member in part.get("series") or part.get("parallel") or part["k_of_n"]]
    if "series" in part:
        return min(members)
    return sum(members) if sum(map(bool, members)) >= part.get("k", 1) else 0


def finish(durations, persons):
    jobs = [each for each in durations if each]
    rosters = itertools.product(range(persons), repeat=len(jobs))
    return min(
        max(sum(job for job, who in zip(jobs, roster, strict=True) if who == person) for person in range(persons))
        for roster in rosters
    )


def every_plan(model):
    """Return the cost, longest break, least reliability and dearest break of each plan."""
    components, system, missions = model["components"], model["system"], model.get("missions")
    mission, breaks = (model["operating_time"] / missions, missions - 1) if missions else (model["mission"], 1)
    options = [
        list(
            two_state_options(each, mission, breaks, bool(missions))
            if "life" in each
            else multistate_options(each, mission)
        )
        for each in components.values()
    ]
    levels = [each.get("capacities") or [0, each["capacity"]] for each in components.values()]
    states = (dict(zip(components, state, strict=True)) for state in itertools.product(*levels))
    up = np.array([capacity(system["structure"], state) >= system.get("demand", 0.5) for state in states], float)
    rows = []
    for plan in itertools.product(*options):
        jobs, reliabilities = np.array([each[0] for each in plan]), []
        for number in range(missions or 1):
            chances = up
            for _, _, outcomes in plan:
                chances = outcomes[number] @ chances.reshape(len(outcomes[number]), -1)
            reliabilities.append(chances.item())
        cost = jobs[:, :, 0].sum() + sum(each[1] for each in plan) + breaks * model.get("shutdown_cost", 0)
        time = max(finish(durations, model["repair_persons"]) for durations in jobs[:, :, 1].T.tolist())
        rows.append((cost, time, min(reliabilities), jobs[:, :, 0].sum(axis=0).max()))
    return np.array(rows)


def best_values(model, share):
    """Return a floor at `share` of the most reliability within reach, and the best value of each objective."""
    cost, time, reliability, dearest = every_plan(model).T
    limit = model["time_limit"] if "mission" in model else model["break_time"] / (model["missions"] - 1)
    within = (dearest <= model["budget"] + 1e-9) & (time <= limit + 1e-9)
    floor = share * reliability[within].max()
    enough = within & (reliability >= floor)
    return floor, {"reliability": reliability[within].max(), "cost": cost[enough].min(), "time": time[enough].min()}


def achieved(found):
    longest = max(row["break_time"] for row in found.missions)
    return longest if found.objective == "time" else found.measures[found.objective].value


def assert_every_objective_is_met(model, share):
    floor, best = best_values(model, share)
    for objective in best if floor > 1e-9 else ["reliability"]:
        found = cbmlab.plan(model, objective=objective, min_reliability=floor if floor > 1e-9 else 0.0)
        assert achieved(found) == pytest.approx(best[objective], rel=1e-8, abs=1e-12)
        assert (found.optimal, found.within_limits) == (True, True)
    if best["reliability"] < 0.999:
        with pytest.raises(cbmlab.InfeasibleError, match="cannot be met"):
            cbmlab.plan(model, min_reliability=best["reliability"] + 1e-6)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([0.7, 0.95, 0.999999]), st.sampled_from([1, 1, 2, 3]))
def test_the_plan_for_a_break_is_the_best_of_all_plans(seed, share, persons):
    assert_every_objective_is_met(draw_break(seed, persons), share)


@settings(max_examples=12)
@given(SEEDS, st.sampled_from([0.7, 0.95, 0.999999]))
def test_the_schedule_is_the_best_of_all_schedules(seed, share):
    assert_every_objective_is_met(draw_schedule(seed), share)


@settings(max_examples=20)
@given(SEEDS)
def test_the_frontier_holds_just_the_plans_that_no_other_beats(seed):
    model = draw_break(seed)
    points = np.unique((every_plan(model)[:, :3] * [1, 1, -1]).round(11), axis=0)
    unbeaten = points[[(points <= point).all(axis=1).sum() == 1 for point in points]]
    found = cbmlab.plan(model, frontier=True)
    rows = np.array([[row["cost"], row["time"], -row["reliability"]] for row in found.frontier])
    assert found.frontier_complete
    assert rows == pytest.approx(unbeaten, abs=1e-9)


@settings(max_examples=30)
@given(SEEDS)
def test_thinned_fronts_still_bracket_the_optimum(seed):
    model = draw_break(seed) | {"budget": 25, "time_limit": 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fronts, "_ROOMS", (4,))
        patch.setattr(fronts, "_FEWEST", 2)
        found = cbmlab.plan(model, gap=0.99, max_seconds=0.05)
    assert achieved(found) - 1e-9 <= best_values(model, 0)[1]["reliability"] <= found.bound + 1e-9


@settings(max_examples=16)
@given(SEEDS, st.booleans())
def test_cut_short_lists_of_schedules_still_bracket_the_optimum(seed, few_sequences):
    model = draw_schedule(seed)
    floor, best = best_values(model, 0.6)
    with pytest.MonkeyPatch.context() as patch:
        if few_sequences:
            patch.setattr(problems, "_MAX_SEQUENCES", 9)
        else:
            patch.setattr(shortlists, "_FIRST_LENGTH", 40)
            patch.setattr(shortlists, "_MAX_LENGTH", 40)
        found = cbmlab.plan(model, min_reliability=floor, gap=0.5)
    assert found.bound - 1e-9 <= best["cost"] <= achieved(found) + 1e-9
