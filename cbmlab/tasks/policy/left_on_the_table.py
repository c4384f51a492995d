"""How far a rule is from the best policy of any form, where that is quickly known."""

from collections.abc import Mapping

from analytic.errors import InputError
from cbmlab.exact.policies.best import best_of
from cbmlab.exact.policies.plant import Plant
from cbmlab.output.terms import Terms
from cbmlab.output.wording import percent
from cbmlab.tasks.policy.task import aim_of
from sim.estimating.estimate import Estimate
from sim.model.money import PRESENT_VALUES
from sim.model.study import Study
from sim.model.system import Model

_QUICK = 0.02  # of the limits on size
_PRECISION = 1e-3


def left_on_the_table(study: Study, measures: Mapping[str, Estimate], horizon: float | None) -> str:
    """Return a sentence on a study's policy, which has these measures; or nothing, if the method does not apply."""
    model = study.model
    try:
        aim = aim_of(study, None, horizon)
        assert isinstance(model, Model)
        plant = Plant(model, model.discount_rate * (aim in PRESENT_VALUES))
        if not float(measures.get(aim, 0.0)) or plant.obstacle(plant.ladder(_QUICK)[-1], _QUICK):
            return ""
        best, own = best_of(plant, _PRECISION, _QUICK), measures[aim]
    except InputError:
        return ""
    lead = "policy of any form that acts on the same inspection dates"
    if best.high >= (own.low or own.value) * (1 - _PRECISION):
        room = max(1 - best.low / (own.high or own.value), _PRECISION)
        return f"No {lead} is more than {percent(room, 2)} cheaper."
    cost, gain = Terms.of(study).measure(aim).amount(best.cost), percent(1 - best.cost / own.value, 2)
    cost += f" per {model.time_unit}" * (aim not in PRESENT_VALUES)
    return f"This policy leaves {gain} on the table: the best {lead} costs {cost}, and cbmlab policy shows it."
