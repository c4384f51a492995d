"""The present value of all future costs, from runs of its own beside those of the long run."""

from collections.abc import Sequence
from dataclasses import dataclass

from analytic.errors import InputError
from sim.estimating.montecarlo import FEWEST_REPLICATIONS, default_replications
from sim.model.money import PRESENT_VALUES, far_horizon, year_of
from sim.replications.forecasts import narrowed
from sim.replications.run_plans import simulators_for
from sim.replications.simulator import Simulator

_MOST_EFFORT = 1e8  # steps, unless the long run itself took more


@dataclass(frozen=True)
class Valuation:
    """The runs that give the present values of some models, if they are to be had."""

    simulators: Sequence[Simulator] = ()
    replications: int = 0
    """How many to run or, for a precision, at most."""
    obstacle: str = ""

    def notes(self, count: int = 0) -> list[str]:
        """Say where the value comes from, after `count` replications, or why there is none."""
        if self.simulators:
            return [f"discounted_cost comes from {count:,} further replications {self.simulators[0].run.describe()}."]
        return [f"discounted_cost is left out, since {self.obstacle}."] if self.obstacle else []


def plan_valuation(
    long_runs: Sequence[Simulator], count: int, replications: int | None, precision: float | None
) -> Valuation:
    """Plan what a discount rate adds to `count` replications of the long run, at no more than a few times its cost."""
    models = [simulator.model for simulator in long_runs]
    if long_runs[0].run.horizon or not any(model.discount_rate for model in models):
        return Valuation()
    if not any(each.name == "cost_rate" and each.numerator for run in long_runs for each in run.measures):
        return Valuation()
    if not all(model.discount_rate for model in models):
        return Valuation(obstacle="only some of the models have a discount_rate")
    far = max(map(far_horizon, models))
    too_slow = Valuation(obstacle=f"its runs would be slow; a horizon of {far:.3g} gives it")
    try:
        planned = [each.with_run(year=year_of(each.model)) for each in simulators_for(models, far)]
    except InputError:
        return too_slow
    simulators = [narrowed(each, PRESENT_VALUES) for each in planned]
    allowed = _MOST_EFFORT / max(each.slowness for each in simulators)
    allowed = max(allowed, 3 * count * sum(each.effort for each in long_runs))
    most = int(allowed / sum(each.effort for each in simulators))
    if most < min(replications or FEWEST_REPLICATIONS, FEWEST_REPLICATIONS):
        return too_slow
    wanted = replications or (most if precision else min(map(default_replications, simulators)))
    return Valuation(simulators, min(wanted, most))
