"""The tables of results, as data frames and as text for people."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from cbmlab.output.roll_ups import ROLLED_UP, roll_up_tables, without_tags
from cbmlab.output.wording import format_cell
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

_TOPICS = {
    "cost_rate": "costs",
    **dict.fromkeys(("downtime", "criticality"), "what takes the system down"),
    **dict.fromkeys(("unavailability", "failure_frequency", "stage"), "components"),
    "state": "states",
    **dict.fromkeys(("utilisation", "waiting_time", "fill_rate", "stock", "backorders"), "crews and spares"),
}


def measures_frame(measures: Mapping[str, Estimate]) -> "pd.DataFrame":
    """Return a row for each measure: its value, and its interval if any has one."""
    import pandas as pd

    estimated = any(estimate.low is not None for estimate in measures.values())
    columns = ["value", "low", "high"] if estimated else ["value"]
    rows = [[getattr(estimate, column) for column in columns] for estimate in measures.values()]
    return pd.DataFrame(rows, index=pd.Index(list(measures), name="measure"), columns=columns, dtype=float)


def readable(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return a table as text for people, with a named index as its first columns."""
    return flat(table).astype(object).map(format_cell)


def by_topic(measures: "pd.DataFrame") -> "dict[str, pd.DataFrame]":
    """Split a table with a row for each measure into those of the whole system and the breakdowns."""
    if measures.index.str.startswith(ROLLED_UP).any():
        own = ~without_tags(measures.index)
        usual = by_topic(measures[~own & ~measures.index.str.startswith(ROLLED_UP)])
        return usual | roll_up_tables(measures) | {"components": measures[own]}
    topics = [_TOPICS.get(name.partition(".")[0], "measures") if "." in name else "measures" for name in measures.index]
    wanted = dict.fromkeys(["measures", *_TOPICS.values()])
    return {topic: measures[[each == topic for each in topics]] for topic in wanted if topic in topics}


def flat(table: "pd.DataFrame") -> "pd.DataFrame":
    """Return a table with a named index as its first columns, even where a column has the same name."""
    return table.reset_index(drop=all(name is None for name in table.index.names), allow_duplicates=True)
