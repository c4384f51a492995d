"""What is allowed in a register, but more likely a slip."""

from collections.abc import Iterator

from analytic.distributions import Distribution
from cbmlab.files.models.register.decisions import listed
from cbmlab.files.models.register.recipes import Recipe
from sim.model.spec import Header
from sim.model.system import Model

_UNLIKELY = 1e-4  # the chance of having lived so long
_NEEDED = (("cost", "cost"), ("duration", "time"))
_TOO_OLD = (
    f"older than all but 1 in {1 / _UNLIKELY:,.0f} of the type would live, and so about to fail. Age is running time "
    "since the last renewal; check the unit of the ages, or add the date of the last replacement."
)


def doubts(model: Header, recipes: list[Recipe]) -> Iterator[str]:
    """Yield notes on ages that the lives make hard to believe, and on work that was left without a cost or a time."""
    if not isinstance(model, Model):
        return
    found: dict[str, list[str]] = {}
    for recipe in recipes:
        component, age = model.components[recipe.name], recipe.cells.get(("today", "age"))
        repair, life = component.corrective, component.life
        if age and life and (repair is None or repair.effect.new) and _outlived(life, age.value):
            found.setdefault(_TOO_OLD, []).append(recipe.name)
        # A type in a model file has the manual's defaults, but an empty cell is easily overlooked.
        if recipe.from_a_file:
            continue
        gaps = ["no repair, so a failure lasts for ever"] * (
            not any(key != "preventive" for key, _ in component.jobs())
        )
        for key, work in component.jobs():
            gaps += [
                f"no {what} for {key} work, taken as 0" for name, what in _NEEDED if name not in work.model_fields_set
            ]
        for gap in gaps:
            found.setdefault(f"{gap}.", []).append(recipe.tag.type or recipe.name)
    for doubt, names in found.items():
        yield f"{listed(list(dict.fromkeys(names)))}: {doubt}"


def _outlived(life: Distribution, age: float) -> bool:
    """Say whether an age is hard to believe, and matters: at a constant failure rate it does not."""
    return bool(life.sf(age) < _UNLIKELY and life.cumulative_hazard(age) > 1.1 * age / life.mean)
