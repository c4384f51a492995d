"""Stages whose clocks resume after an inspection, against formulas and brute force that share no code with `solve`."""

import math
import random

import numpy as np
import pytest
from scipy import integrate, linalg

import cbmlab
from analytic.errors import NoExactMethodError
from cbmlab import Exponential, Gamma, Lognormal, Model, Uniform, Weibull

OVERHAUL = {"thresholds": [{"above_stage": 0, "work": "overhaul"}]}


def values(model, **arguments):
    return {name: each.value for name, each in cbmlab.solve(model, **arguments).measures.items()}


def delay_time(good, worn, interval, **keys):
    """A defect arises, and becomes a failure unless an inspection finds it first."""
    unit = {"stages": [{"time": good}, {"time": worn}], "corrective": {"cost": 50}, "work": {"overhaul": {"cost": 7}}}
    return Model(components={"unit": unit | {"inspection": {"interval": interval, "cost": 1, **OVERHAUL}} | keys})


@pytest.mark.parametrize(
    ("good", "worn", "interval"),
    [
        (Weibull(shape=2.5, scale=100), Weibull(shape=3, scale=20), 30),
        (Weibull(shape=0.8, scale=6), Gamma(shape=0.5, scale=40), 45),
        (Uniform(low=17, high=93), Lognormal(mean=2, sd=1), 40),
        (Gamma(shape=200, scale=0.2), Uniform(low=3, high=11), 50),
        (Weibull(shape=2, scale=50), Lognormal(log_mean=6, log_sd=0.6), 20),
    ],
)
def test_two_stages_match_the_delay_time_formula(good, worn, interval):
    failures = inspections = length = 0.0
    for number in range(1, int(good.isf(1e-13) / interval) + 2):
        due = number * interval
        corners = [at for at in (*good.kinks, *(due - worn.kinks), due - 5) if due - interval < at < due]

        def mean_of(function, due=due, corners=corners):
            def integrand(age):
                return float(good.pdf(age) * function(due - age))

            return integrate.quad(integrand, due - interval, due, points=corners, epsabs=1e-11, epsrel=1e-9)[0]

        failures += mean_of(worn.cdf)
        length += mean_of(worn.limited_mean)
        inspections += float(good.sf(due))
    length += good.mean
    found = values(delay_time(good, worn, interval))
    assert found["failure_frequency"] == pytest.approx(failures / length, rel=1e-7)
    assert found["cost_rate"] == pytest.approx((inspections + 8 * (1 - failures) + 50 * failures) / length, rel=1e-7)


@pytest.mark.parametrize(
    ("good", "worn", "cost", "length"),
    [(0.25, 0.2, 3 + 7, 0.3), (0.25, 0.03, 2 + 50, 0.28), (0.3, 0.2, 3 + 7, 0.3), (0.25, 0.05, 2 + 50, 0.3)],
)
def test_fixed_stages_end_before_an_inspection_of_the_same_instant(good, worn, cost, length):
    assert values(delay_time(good, worn, 0.1))["cost_rate"] == pytest.approx(cost / length, rel=1e-10)


def test_an_exponential_interval_gives_the_race_formula():
    good, worn, rate = Weibull(shape=2.5, scale=100), Gamma(shape=3, scale=10), 1 / 25
    missed = (1 + 10 * rate) ** -3
    length = good.mean + (1 - missed) / rate
    found = values(delay_time(good, worn, Exponential(rate=rate)))
    assert found["cost_rate"] == pytest.approx(rate + (50 * missed + 7 * (1 - missed)) / length, rel=1e-9)


def by_phases(phases, means, sudden, recovery, intervals, chances, miss, discount):
    """Return the cost of a hidden unit with Erlang stages, from the chain of its phases between two inspections."""
    states = [(stage, phase) for stage, count in enumerate(phases) for phase in (*range(count), "failed")]
    at, size = states.index, len(states)
    rates = np.zeros((size, size))
    for stage, phase in (each for each in states if each[1] != "failed"):
        last = (stage + 1, 0) if stage + 1 < len(phases) else (stage, "failed")
        rates[at((stage, phase)), at((stage, phase + 1) if phase + 1 < phases[stage] else last)] += (
            phases[stage] / means[stage]
        )
        rates[at((stage, phase)), at((stage, "failed"))] += sudden[stage]
        rates[at((stage, phase)), at((max(stage - 1, 0), 0))] += recovery * (stage > 0)
    generator = rates - np.diag(rates.sum(axis=1) + discount)
    after, paid, failed = np.zeros((size, size)), np.ones(size), np.array([phase == "failed" for _, phase in states])
    for stage, phase in states:
        outcomes = [(miss, (stage, phase), 0), (1 - miss, (0, 0), 50)]
        if phase != "failed":
            back = (max(stage - 1, 0), 0)
            outcomes = zip(chances[stage], [(stage, phase), (stage, phase), back, (0, 0)], [0, 2, 5, 9], strict=True)
        for chance, onward, cost in outcomes:
            after[at((stage, phase)), at(onward)] += chance
            paid[at((stage, phase))] += chance * cost
    jumps, costs, lengths = np.zeros((size, size)), np.zeros(size), np.array([intervals[stage] for stage, _ in states])
    for start, length in enumerate(lengths):
        both = linalg.expm(np.block([[generator, np.eye(size)], [np.zeros((size, 2 * size))]]) * length)[start]
        jumps[start], costs[start] = both[:size] @ after, both[:size] @ paid + 3 * both[size:] @ failed
    if discount:
        return linalg.solve(np.eye(size) - jumps, costs)[0]
    visits = linalg.null_space(jumps.T - np.eye(size), rcond=1e-10)[:, 0]
    return visits @ costs / (visits @ lengths)


@pytest.mark.parametrize("seed", range(12))
def test_random_erlang_stages_match_the_chain_of_their_phases(seed):
    dice, count = random.Random(seed), 2 + seed % 3
    phases, means = [dice.randint(2, 4) for _ in range(count)], [10 ** dice.uniform(0.5, 2.5) for _ in range(count)]
    sudden, intervals = ([10 ** dice.uniform(*span) for _ in range(count)] for span in ((-4, -2), (0.5, 2)))
    weights = np.array([[dice.random() ** 3 for _ in range(4)] for _ in range(count)]) + np.array([1, 0, 0, 0])
    chances, recovery, discount = weights / weights.sum(axis=1, keepdims=True), 0.01 * (seed % 2), 0.003 * (seed > 7)
    stages = [
        {"time": Gamma(shape=shape, scale=mean / shape), "failure": Exponential(rate=rate)}
        for shape, mean, rate in zip(phases, means, sudden, strict=True)
    ]
    for stage in stages[1:] if recovery else ():
        stage["recovery"] = Exponential(rate=recovery)
    work = {
        "oil": {"cost": 2, "effect": "minimal"},
        "trim": {"cost": 5, "effect": {"stages_back": 1}},
        "swap": {"cost": 9},
    }
    policy = [dict(zip(("nothing", *work), row.tolist(), strict=True)) for row in chances]
    unit = {"stages": stages, "hidden": True, "corrective": {"cost": 50}, "work": work, "failed_cost_rate": 3}
    unit["inspection"] = {"interval": intervals, "cost": 1, "miss_chance": 0.2, "chances": policy}
    found = values(Model(components={"unit": unit}, discount_rate=discount, time_unit="hour"))
    right = by_phases(phases, means, sudden, recovery, intervals, chances, 0.2, discount)
    assert found["discounted_cost" if discount else "cost_rate"] == pytest.approx(right, rel=1e-8)


def pump_on_a_lattice(step):
    """Return the pump's unavailability if wear can change the stage only halfway between the points of a lattice."""
    pump = cbmlab.load("pump").model.components["pump"]
    half, intervals = step / 2, [round(2 * hours / step) for hours in (240, 168, 96)]
    starts = [(stage, left) for stage in range(3) for left in range(1, max(intervals) + 1)]
    jumps, up, down = np.zeros((len(starts), len(starts))), np.zeros(len(starts)), np.zeros(len(starts))
    ages = np.arange(0, 300_000, half)  # the cell after each
    for row, (stage, left) in enumerate(starts):
        here, interval, policy = pump.stages[stage], intervals[stage], dict(pump.inspection.chances[stage])
        works = [(pump.work[name], chance) for name, chance in policy.items() if name != "nothing"]
        goes_on = policy["nothing"] + sum(chance for work, chance in works if work.effect.minimal)
        passed = np.maximum((np.arange(len(ages)) - left) // interval + 1, 0)
        lasts = here.time.sf(ages) * here.failure.sf(ages)
        weights = goes_on ** passed[:-1]
        running = weights @ (lasts[1:] + lasts[:-1]) * half / 2
        worn = weights * -np.diff(here.time.sf(ages)) * here.failure.sf(ages[1:] - half / 2)
        lefts = left + passed[:-1] * interval - np.arange(len(worn))
        for at, mass in enumerate(np.bincount(lefts, worn)[1:] * (stage < 2), 1):
            for near in (at, at - 1) if mass else ():
                jumps[row, starts.index((stage + 1, max(near, 1)))] += mass / 2
        inspections = lasts[left::interval] @ goes_on ** np.arange(len(lasts[left::interval]))
        for work, chance in works:
            after = work.effect.stage_after(stage)
            jumps[row, starts.index((after, intervals[after]))] += inspections * chance * (not work.effect.minimal)
            down[row] += inspections * chance * work.duration.mean
        jumps[row, starts.index((0, intervals[0]))] += 1 - jumps[row].sum()
        down[row] += running / here.failure.mean * pump.corrective.duration.mean
        up[row] = running + inspections * pump.inspection.duration[stage].mean
    visits = linalg.null_space(jumps.T - np.eye(len(starts)), rcond=1e-10)[:, 0]
    return visits @ down / (visits @ (up + down))


def test_the_pump_matches_the_limit_of_a_lattice():
    coarse, fine = pump_on_a_lattice(24), pump_on_a_lattice(12)
    solution = cbmlab.solve("pump", parameters={"clocks": "resume"})
    assert solution.measures["unavailability"].value == pytest.approx((4 * fine - coarse) / 3, rel=1e-6)
    assert "estimated relative error" in solution.notes[0]


def test_a_life_that_keeps_its_age_across_stages_is_refused_by_name():
    model = delay_time(Weibull(shape=2, scale=50), 9, 20, life=Weibull(shape=2, scale=500))
    with pytest.raises(NoExactMethodError, match=r"unit\.life is not exponential, and runs on after a change of stage"):
        cbmlab.solve(model)


def test_a_stage_that_is_never_inspected_lets_the_running_interval_finish():
    """The defect comes at 25 and is found at 30 or, if that inspection passes it over, never."""
    inspection = {"interval": [10, math.inf], "cost": 1, "chances": [{"nothing": 1}, {"nothing": 0.5, "overhaul": 0.5}]}
    found = values(delay_time(25, Uniform(low=10, high=30), 10, inspection=inspection))
    assert found["cost_rate"] == pytest.approx((3 + (7 + 50) / 2) / ((30 + 45) / 2), rel=1e-9)
