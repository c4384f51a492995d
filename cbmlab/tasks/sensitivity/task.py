"""Which inputs matter most: how a measure moves when each input alone is a tenth smaller or larger."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from analytic.errors import InputError
from cbmlab.exact.measures import exact_effort, exact_measures
from cbmlab.tasks.sensitivity.inputs import Input
from sim.estimating.estimate import Estimate
from sim.estimating.paired import PairedRuns
from sim.model.graph import StateGraph
from sim.model.spec import Header
from sim.model.system import Model
from sim.replications.forecasts import narrowed
from sim.replications.run_plans import same_runs
from sim.replications.simulator import Simulator
from sim.replications.workers import Workers

STEP = 0.1
MOST_SHOWN = 10
MAX_EXACT_EFFORT = 20.0  # about as many seconds

_FACTORS = (1 - STEP, 1 + STEP)
_FEWEST_TO_SCREEN, _FEWEST_TO_JUDGE = 2, 4
_MOST_SCREENED = 120
_BUILDING_EFFORT = 3e-5  # of a varied model, for each of its inputs
_NEGLIGIBLE = 1e-7  # of the measure; below it lies the error of quadrature


@dataclass(frozen=True)
class Influence:
    """The change in the measure with one input lower, and higher. It is None where the model allows no such value."""

    label: str
    value: float
    lower: Estimate | None
    higher: Estimate | None
    unit: str = ""

    @property
    def size(self) -> float:
        """The larger of the two changes."""
        return max((abs(change.value) for change in (self.lower, self.higher) if change), default=0.0)


@dataclass(frozen=True)
class Sensitivity:
    """The inputs that move a measure most, the strongest first."""

    measure: str
    base: float
    influences: tuple[Influence, ...]
    varied: int
    left_out: int
    """How many inputs the budget did not reach."""
    replications: int | None = None
    """How many paired replications lie behind each change; None if the changes are exact."""


def exact_sensitivity(
    model: Header, inputs: Sequence[Input], measure: str, horizon: float | None = None
) -> Sensitivity:
    """Solve the model twice for each input, as far as `MAX_EXACT_EFFORT` reaches."""
    influences = []
    base = exact_measures(model, horizon, [measure])[measure].value
    each_input = len(_FACTORS) * (exact_effort(model, horizon) + _BUILDING_EFFORT * len(inputs))

    def change(each: Input, factor: float) -> Estimate | None:
        try:
            return Estimate(float(exact_measures(each.scaled(factor), horizon, [measure]).get(measure, 0.0)) - base)
        except InputError:
            return None

    for each in inputs[: math.ceil(MAX_EXACT_EFFORT / each_input)]:
        influences.append(
            Influence(each.label, each.value, change(each, _FACTORS[0]), change(each, _FACTORS[1]), each.unit)
        )
    return Sensitivity(measure, base, _strongest(influences, base), len(influences), len(inputs) - len(influences))


def simulated_sensitivity(
    inputs: Sequence[Input], measure: str, planned: Simulator, workers: Workers, seed: int, replications: int
) -> Sensitivity:
    """Estimate the changes on common random numbers, in about `replications` runs of `planned` in all.

    Where there are more inputs than can be shown, half of the runs pick the strongest. Those are then measured on
    fresh random numbers, since an input that was picked for its luck would otherwise look stronger than it is.
    """
    affordable = min(max(replications // (2 * _FEWEST_TO_SCREEN), MOST_SHOWN), _MOST_SCREENED)
    screened = picked = inputs[:affordable]
    workers.expect(planned, replications)
    trial, first = _Trial(measure, planned, workers, seed), 0
    if len(screened) > MOST_SHOWN:
        replications //= 2
        first = max(replications // (len(screened) + 1), _FEWEST_TO_SCREEN)
        # One side is enough to rank by: the lower, which a chance or a share can always take.
        rough = trial.run(screened, _FACTORS[:1], range(first))[1]
        ranked = sorted(zip(rough, screened, strict=True), key=lambda pair: -pair[0].size)
        picked = [each for _, each in ranked[:MOST_SHOWN]]
    count = max(replications // (2 * len(picked) + 1), _FEWEST_TO_JUDGE)
    base, influences = trial.run(picked, _FACTORS, range(first, first + count))
    return Sensitivity(measure, base, _strongest(influences, base), len(screened), len(inputs) - len(screened), count)


@dataclass(frozen=True)
class _Trial:
    """Runs a model and its variations on the same luck."""

    measure: str
    planned: Simulator
    workers: Workers
    seed: int

    def run(self, inputs: Sequence[Input], factors: Sequence[float], span: range) -> tuple[float, list[Influence]]:
        wanted = [(number, factor) for number in range(len(inputs)) for factor in factors]
        variants = {key: found for key in wanted if (found := self._simulator(inputs[key[0]], key[1]))}
        simulators = [narrowed(each, [self.measure]) for each in (self.planned, *variants.values())]
        runs = PairedRuns(simulators, self.workers, self.seed, span.start)
        runs.extend(len(span))
        changes = {key: runs.differences(place).get(self.measure) for place, key in enumerate(variants, start=1)}
        return float(runs.measures(0).get(self.measure, 0.0)), [
            Influence(
                each.label,
                each.value,
                changes.get((number, _FACTORS[0])),
                changes.get((number, _FACTORS[1])),
                each.unit,
            )
            for number, each in enumerate(inputs)
        ]

    def _simulator(self, varied: Input, factor: float) -> Simulator | None:
        try:
            model = varied.scaled(factor)
            return same_runs(self.planned, model) if isinstance(model, Model | StateGraph) else None
        except InputError:
            return None


def _strongest(influences: Iterable[Influence], base: float) -> tuple[Influence, ...]:
    felt = [each for each in influences if _NEGLIGIBLE * abs(base) < each.size < math.inf]
    # Sizes are rounded, so that inputs of equal strength keep the order in which the model lists them.
    return tuple(sorted(felt, key=lambda each: -float(f"{each.size:.9g}"))[:MOST_SHOWN])
