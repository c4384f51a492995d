"""Choosing what one replication is, from the model and a short trial run."""

import math
from collections.abc import Sequence

from analytic.errors import InputError
from sim.core.setup import Run
from sim.core.world import OUT_OF_STEPS, OUTCOME, STEPS, TIME
from sim.graph.mechanics import GRAPH
from sim.model.graph import StateGraph
from sim.model.long_run import calendar_periods, horizon_of, renews, require_long_run
from sim.model.system import Model
from sim.plant.mechanics import PLANT
from sim.replications.engine_choice import ready_engine
from sim.replications.rare_runs import branching, unbranched
from sim.replications.simulator import Simulator
from sim.replications.time_scales import settling_time, time_between_events

MAX_STEPS = 2e9  # in one replication
MAX_AUTOMATIC_STEPS = 5e7  # in one whose length the user did not choose

_CYCLES = (50, 10, 2)  # tried in turn
_TRIAL_STEPS = 6000
_TRIAL_SEED = -1  # no user's seed, so that the plan is the same for all
_LENGTH_IN_WARM_UPS = 10
_LENGTH_IN_LIVES = 30
_LENGTHENING = 4


def simulator_for(
    model: Model | StateGraph, horizon: float | None = None, warm_up: float | None = None, length: float | None = None
) -> Simulator:
    """Plan the runs of one model. Without `horizon`, the model's own holds; infinity asks for the long run."""
    return simulators_for([model], horizon, warm_up, length)[0]


def simulators_for(
    models: Sequence[Model | StateGraph],
    horizon: float | None = None,
    warm_up: float | None = None,
    length: float | None = None,
) -> list[Simulator]:
    """Plan runs of one length for several models, so that their replications can be paired."""
    horizon, *others = {horizon_of(model, horizon) for model in models}
    if others:
        raise InputError("the models have different horizons; give one horizon for all.")
    if horizon < math.inf:
        if warm_up is not None or length is not None:
            raise InputError("warm_up and length are for the long run; leave them out, or give the horizon inf.")
        return _sized(models, Run(horizon=horizon), MAX_STEPS)
    for model in models:
        require_long_run(model)
    if warm_up is None and length is None and all(renews(model) for model in models):
        by_cycles = _by_cycles(models)
        if by_cycles:
            return by_cycles
    return _sized(models, _after_warm_up(models, warm_up, length), MAX_STEPS if length else MAX_AUTOMATIC_STEPS)


def same_runs(simulator: Simulator, model: Model | StateGraph) -> Simulator:
    """Run another model as `simulator` runs its own, so that both meet the same luck. No trial run is needed."""
    if simulator.run.tuning:
        return branching(same_runs(unbranched(simulator), model))
    if simulator.run.horizon is None:
        require_long_run(model)
    if simulator.run.cycles and not renews(model):
        return simulator_for(model, math.inf)
    return _simulator(model, simulator.run)


def early_stretch(simulator: Simulator) -> Simulator | None:
    """Return runs that measure a tenth as long after half the warm-up, where the start would show far more."""
    run = simulator.run
    if run.length == math.inf:
        return None
    length = _whole_periods(run.length / _LENGTH_IN_WARM_UPS, [simulator.model])
    steps = run.steps * (run.warm_up / 2 + length) / (run.warm_up + run.length)
    early = simulator.with_run(warm_up=run.warm_up / 2, length=length, steps=steps)
    return early if length <= run.length else None


def lengthened(simulator: Simulator) -> Simulator | None:
    """Return runs with a longer warm-up, or None if the user chose it or the runs would be too long."""
    run = simulator.run
    if "warm_up" not in run.open_to_change:
        return None
    # The drift showed in the early stretch, so the next warm-up must outlast that too.
    warm_up = _rounded_up(_LENGTHENING * max(run.warm_up, run.length / _LENGTH_IN_WARM_UPS))
    length = run.length
    if "length" in run.open_to_change:
        length = _whole_periods(_LENGTH_IN_WARM_UPS * warm_up, [simulator.model])
    growth = (warm_up + length) / (run.warm_up + run.length)
    steps, limit = run.steps * growth, int(run.step_limit * growth)
    longer = simulator.with_run(warm_up=warm_up, length=length, steps=steps, step_limit=limit)
    return longer if steps <= MAX_AUTOMATIC_STEPS else None


def _simulator(model: Model | StateGraph, run: Run) -> Simulator:
    return Simulator(model, GRAPH if isinstance(model, StateGraph) else PLANT, run)


def _trial(model: Model | StateGraph, run: Run, steps: int) -> tuple[float, float, float]:
    """Return how a short run ended, its steps and the time that it reached.

    Default numbers of replications go by these steps, and stored checkpoints by those, so none is skipped.
    """
    trial = _simulator(model, run).with_run(step_limit=steps, counts_all_steps=True)
    totals = trial.replicate(_TRIAL_SEED, 0, 1, ready_engine(trial))[0]
    return totals[OUTCOME], totals[STEPS], totals[TIME]


def _by_cycles(models: Sequence[Model | StateGraph]) -> list[Simulator]:
    """Return runs of whole renewal cycles, or none if renewals are too rare for that."""
    for cycles in _CYCLES:
        trials = [
            _trial(model, Run(cycles=cycles), _TRIAL_STEPS * (5 if cycles == _CYCLES[-1] else 2)) for model in models
        ]
        if all(outcome != OUT_OF_STEPS for outcome, _, _ in trials):
            # A run that is cut short has been so long that the cut biases it no more than a warm-up would.
            runs = [Run(cycles=cycles, steps=steps, step_limit=100 * _TRIAL_STEPS) for _, steps, _ in trials]
            return [_simulator(model, run) for model, run in zip(models, runs, strict=True)]
    return []


def _after_warm_up(models: Sequence[Model | StateGraph], warm_up: float | None, length: float | None) -> Run:
    for name, value in (("warm_up", warm_up), ("length", length)):
        if value is not None and not (0 <= value < math.inf and (value or name == "warm_up")):
            raise InputError(f"{name} is {value:g}; it must be a positive, finite time.")
    plants = [model for model in models if isinstance(model, Model)]
    open_to_change = tuple(name for name, value in (("warm_up", warm_up), ("length", length)) if value is None)
    if warm_up is None:
        graphs = [_trial(model, Run(), _TRIAL_STEPS)[2] for model in models if isinstance(model, StateGraph)]
        warm_up = _rounded_up(max([*map(settling_time, plants), *graphs]))
    if length is None:
        lives = [_LENGTH_IN_LIVES * time_between_events(model) for model in plants]
        length = _whole_periods(_rounded_up(max([_LENGTH_IN_WARM_UPS * warm_up, *lives])) or 1.0, models)
    return Run(warm_up=warm_up, length=length, open_to_change=open_to_change)


def _whole_periods(length: float, models: Sequence[Model | StateGraph]) -> float:
    periods = [period for model in models if isinstance(model, Model) for period in calendar_periods(model)]
    return math.ceil(length / max(periods)) * max(periods) if periods else length


def _rounded_up(time: float) -> float:
    if not 0 < time < math.inf:
        return time
    step = 10.0 ** (math.floor(math.log10(time)) - 1)
    return math.ceil(time / step) * step


def _sized(models: Sequence[Model | StateGraph], run: Run, most_steps: float) -> list[Simulator]:
    """Estimate each model's steps in a run to a set time, and refuse a run that would never end."""
    end = run.horizon or run.warm_up + run.length
    simulators = []
    for model in models:
        units = model.unit_count if isinstance(model, Model) else 1
        outcome, steps, reached = _trial(model, Run(horizon=end), _TRIAL_STEPS + 3 * units)
        if outcome == OUT_OF_STEPS:
            if not reached > 0:
                outcome, steps, reached = _trial(model, Run(horizon=end), 20 * _TRIAL_STEPS + 500 * units)
            steps *= end / reached if reached > 0 else math.inf
        if not steps <= most_steps:
            remedy = "shorten the horizon" if run.horizon else "give a horizon, or a shorter warm_up and length"
            raise InputError(
                f"one replication {run.describe()} would take about {steps:.1g} events, and the limit is "
                f"{most_steps:.0g}. Check the shortest times in the model, or {remedy}."
            )
        simulators.append(_simulator(model, run).with_run(steps=steps, step_limit=int(100 * steps) + 5_000_000))
    return simulators
