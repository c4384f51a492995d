"""Runs that branch, for rare failures. Short pilots set how much they branch, the same way for every seed."""

import math
from dataclasses import replace

import numpy as np

from analytic.distributions import Floats
from sim.core.setup import Tuning
from sim.core.world import STEPS, TIME
from sim.plant.branching.mechanics import BRANCHING_PLANT
from sim.plant.branching.scope import refusal, require_scope
from sim.plant.branching.state import SIDE_STEPS, BranchingPlant
from sim.plant.mechanics import PLANT
from sim.replications.engine_choice import ready_engine
from sim.replications.forecasts import Forecaster
from sim.replications.simulator import Simulator

_PILOT_SEED = -2  # no user's seed
_PILOT_STEPS, _MOST_PILOTED = 8000, 60
_SIDE_STEPS, _FEWEST_SIDE_STEPS = 3.0, 300.0  # for each step of the plain history, and in a replication
_LONGER = 64  # over the slowness of a step: units that fall in step bring few branches, and long ones
_ROUNDS, _GREATEST_CUT = 8, 30.0


def untuned(simulator: Simulator) -> Simulator:
    """Return runs that could branch but do not, or refuse those that cannot."""
    if simulator.mechanics is not PLANT:
        raise refusal("is for plants of components, not for state graphs or selective plans")
    if isinstance(simulator, Forecaster):
        raise refusal("gives no totals by period")
    require_scope(simulator.model)
    if simulator.needs_python:
        raise refusal("cannot take a policy or distribution written in Python, whose own state it cannot copy")
    return replace(simulator, mechanics=BRANCHING_PLANT).with_run(tuning=Tuning())


def unbranched(simulator: Simulator) -> Simulator:
    """Return the plain runs that some runs branch from."""
    run = simulator.run
    if run.tuning is None:
        return simulator
    return replace(simulator, mechanics=PLANT).with_run(tuning=None, steps=run.steps / run.tuning.slowdown)


def branching(simulator: Simulator) -> Simulator:
    """Return runs of the same length and luck that branch."""
    plain = max(simulator.run.steps, 1.0)
    trial = untuned(simulator)
    totals = _pilot(trial, plain, _PILOT_STEPS)
    usual = np.median(totals / totals[:, TIME, None].clip(min=1e-300), axis=0)
    length, wanted = float(totals[:, TIME].mean()), max(_SIDE_STEPS * plain, _FEWEST_SIDE_STEPS)
    tuning = Tuning(math.inf, _rounded(totals.sum(axis=0)), _rounded(usual), _rounded(np.array([length]))[0])
    plant = trial.with_run(tuning=tuning).world
    assert isinstance(plant, BranchingPlant)
    end = length if simulator.run.cycles else plant.end
    gain = sum(each.rate * gain for each, gain in zip(plant.chart.threats, plant.branch.gains, strict=True))
    aim = 10 * gain * end / wanted or 1.0
    # Each step goes through the units and the diagram, and each fork copies the plant.
    slowness = 4 + len(plant.chart.threats) / 10 + len(plant.chart.chances) / 15
    falls_in_step = any(each.can_fall_in_step for each in plant.chart.rounds)
    budget = _PILOT_STEPS * (max(round(_LONGER / slowness), 1) if falls_in_step else 1)
    for _ in range(_ROUNDS):
        tuning = replace(tuning, aim=2.0 ** round(math.log2(min(max(aim, 1e-200), 1e200))))
        totals = _pilot(trial.with_run(tuning=tuning), plain + wanted, budget)
        side = float(totals[:, SIDE_STEPS].sum() / totals[:, STEPS].sum()) * plain
        if wanted / 2 <= side <= math.sqrt(2) * wanted:  # more would force what is common, which only adds noise
            break
        aim = tuning.aim * max(side / wanted, 1 / _GREATEST_CUT)
    limit = int(simulator.run.step_limit * (1 + 10 * wanted / plain))
    tuning = replace(tuning, slowdown=slowness * (1 + side / plain))
    return trial.with_run(tuning=tuning, steps=tuning.slowdown * plain, step_limit=min(limit, 10**12))


def _pilot(simulator: Simulator, steps: float, budget: int) -> Floats:
    count = min(max(int(budget / steps), 1), _MOST_PILOTED)
    limit = budget + 30 * simulator.model.unit_count
    pilot = simulator.with_run(step_limit=limit)
    return pilot.replicate(_PILOT_SEED, 0, count, ready_engine(pilot))


def _rounded(values: Floats) -> tuple[float, ...]:
    """Keep three digits, so that the engines' last ones make no difference."""
    return tuple(float(f"{value:.3g}") for value in values.tolist())
