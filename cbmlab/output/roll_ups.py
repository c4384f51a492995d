"""The tables of a model with a register: a row for each type, for each parent and for each tag."""

from collections.abc import Collection
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from numpy.typing import NDArray

ROLLED_UP = ("type.", "parent.", "tag.")
_OF_TAGS = ("tag.", "failure_frequency.", "unavailability.", "stage.", "criticality.", "downtime.component.")
_TOTALS = {"cost_rate": "cost", "failure_frequency": "failures"}
_REST = "(the rest)"


def without_tags(measures: Collection[str]) -> "NDArray[np.bool_]":
    """Return which measures are left when sums by type or parent take the place of those of single components."""
    import numpy as np

    summed = any(name.startswith(ROLLED_UP) for name in measures)
    return np.array([not (summed and name.startswith(_OF_TAGS)) for name in measures], dtype=bool)


def roll_up_tables(measures: "pd.DataFrame") -> "dict[str, pd.DataFrame]":
    """Return the tables by type, parent and tag, from one with a row for each measure.

    Where there is a horizon they hold its totals, and else rates. What belongs to no row stands in a last row.
    """
    import pandas as pd

    from sim.model.tags import SUMMED

    value = measures["value"].to_dict()
    horizon = value["total_cost"] / value["cost_rate"] if value.get("total_cost") else None
    tables = {}
    for level in ("type", "parent", "tag"):
        parts = {quantity: _family(measures, f"{level}.{quantity}") for quantity in SUMMED}
        if level == "tag":  # the sum over a single copy is the component's own measure
            single = {quantity: _family(measures, family) for quantity, family in SUMMED.items()}
            parts = {
                key: pd.concat([part, single[key].drop(part.index, errors="ignore")]) for key, part in parts.items()
            }
        names = list(dict.fromkeys([*parts["cost_rate"].index, *parts["failure_frequency"].index]))
        if not names:
            continue
        costs = parts.pop("cost_rate").rename(columns={"value": "cost_rate"})
        others = {quantity: part["value"].reindex(names).fillna(0.0) for quantity, part in parts.items() if len(part)}
        table = pd.concat([costs] * bool(len(costs)) + [pd.DataFrame(others, index=names)], axis=1)
        for column, whole in (("cost_rate", value["cost_rate"]), ("system_downtime", value.get("unavailability", 0))):
            if column in table and (rest := whole - table[column].sum()) > 1e-9 * whole:
                table.loc[_REST, column] = rest
        if horizon:
            table = (table * horizon).rename(columns=_TOTALS)
        tables[f"by {level}"] = table.rename_axis(level)
    return tables


def _family(measures: "pd.DataFrame", family: str) -> "pd.DataFrame":
    rows = measures[measures.index.str.startswith(f"{family}.")]
    return rows.set_axis(rows.index.str.removeprefix(f"{family}."))
