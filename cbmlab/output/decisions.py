"""The decisions that are made for each tag or type, as a table with a row for each tag."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cbmlab.files.models.loading import FileBuilder
from cbmlab.output.wording import with_unit
from sim.model.study import Study

if TYPE_CHECKING:
    import pandas as pd


def decisions_by_tag(study: Study, decision: Mapping[str, Any]) -> "pd.DataFrame | None":
    """Return each tag's value, best and present, of the decisions made for each tag or type; None if there are none.

    The best values stand under a header that a register takes, so that they can be pasted into it.
    """
    import pandas as pd

    register = study.build.register if isinstance(study.build, FileBuilder) else None
    if register is None or not any(recipe.aliases for recipe in register.recipes):
        return None
    rows = {}
    for recipe in register.recipes:
        row: dict[str, Any] = {"type": recipe.tag.type, "parent": recipe.tag.parent}
        for name, own in recipe.aliases.items():
            label = with_unit(name, study.model.time_unit) if name in register.times else name
            row |= {label: decision.get(own, study.parameters[own]), f"present {label}": study.parameters[own]}
        rows[recipe.name] = row
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="tag")).dropna(axis="columns", how="all")
