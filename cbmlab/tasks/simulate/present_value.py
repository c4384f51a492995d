"""The present value of all future costs, from runs of its own beside those of the long run."""

from analytic.errors import InputError
from cbmlab.tasks.simulate.forecasts import Valuer
from cbmlab.tasks.simulators import simulator_for_ever
from sim.estimating.montecarlo import FEWEST_REPLICATIONS, default_replications, precision_reached, run_replications
from sim.estimating.ratios import Ratio
from sim.model.money import far_horizon
from sim.replications.simulator import Simulator
from sim.replications.workers import Workers

_MOST_EFFORT = 1e8  # steps, unless the long run itself took more
_PYTHON_SLOWNESS = 30


def present_value(
    long_run: Simulator, count: int, workers: Workers, seed: int, replications: int | None, precision: float | None
) -> tuple[dict[str, Ratio], list[str]]:
    """Return the ratios and the notes that a discount rate adds to `count` replications of the long run."""
    model = long_run.model
    if not model.discount_rate or not any(each.name == "cost_rate" and each.numerator for each in long_run.measures):
        return {}, []
    far = far_horizon(model)
    too_slow = f"discounted_cost is left out, since its runs would be slow; a horizon of {far:.3g} gives it."
    try:
        simulator = Valuer(model, long_run.mechanics, simulator_for_ever(model).run)
    except InputError:
        return {}, [too_slow]
    effort = max(_MOST_EFFORT / (_PYTHON_SLOWNESS if simulator.needs_python else 1), 3 * count * long_run.effort)
    most = int(effort / simulator.effort)
    if most < min(replications or FEWEST_REPLICATIONS, FEWEST_REPLICATIONS):
        return {}, [too_slow]
    wanted = replications or (most if precision else default_replications(simulator))
    tally = run_replications(simulator, workers, seed, min(wanted, most), precision)
    notes = [f"discounted_cost comes from {tally.count:,} further replications {simulator.run.describe()}."]
    if precision is not None and precision_reached(tally) > precision:
        notes.append(f"The precision {precision:g} was not reached for discounted_cost.")
    return tally.ratios(), notes
