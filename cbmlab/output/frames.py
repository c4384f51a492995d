"""The tables of results, as data frames and as text for people."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from cbmlab.output.brief import INTERVAL, Table
from cbmlab.output.roll_ups import ROLLED_UP, roll_up_tables, without_tags
from cbmlab.output.rounding import rounded
from cbmlab.output.terms import listed
from cbmlab.output.wording import format_cell, sentence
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


def in_full(frame: "pd.DataFrame", title: str = "") -> Table:
    """Return every row under the names that programs know, to seven digits."""
    frame = flat(frame)
    rows = [list(map(format_cell, row)) for row in frame.astype(object).itertuples(index=False)]
    return Table(list(map(str, frame.columns)), rows, _labels(frame), title)


def in_brief(frame: "pd.DataFrame", title: str = "") -> Table:
    """Return any table for a reader: headings in words, and figures to four digits or as their interval supports."""
    frame = flat(frame)
    names = list(map(str, frame.columns))
    at = (
        names.index("low") - 1 if names[1:].count("low") == 1 and names[names.index("low") + 1 :][:1] == ["high"] else 0
    )
    rows = []
    for row in frame.astype(object).itertuples(index=False):
        cells = [rounded(Estimate(each)).value if isinstance(each, float) else format_cell(each) for each in row]
        if at and all(isinstance(each, float) for each in row[at : at + 3]):
            figures = rounded(Estimate(*row[at : at + 3]))
            cells[at : at + 3] = figures.value, figures.interval, ""
        rows.append(cells)
    headings = [sentence(name.replace("_", " ")) for name in names]
    if at and not any(row[at + 2] for row in rows):
        headings[at + 1] = INTERVAL
    return Table(headings, rows, _labels(frame), sentence(title))


def read_as(columns: Mapping[str, str], unused: Sequence[str] = ()) -> str:
    """Say which column of a table of data was read as what."""
    used = "; ".join(f"“{column}” as {role}" for role, column in columns.items())
    idle = listed((f"“{column}”" for column in unused), 12)
    return f"Columns read: {used}." * bool(used) + f" Not used: {idle}." * bool(idle)


def _labels(frame: "pd.DataFrame") -> int:
    """Count the columns of words with which a table starts."""
    return next((at for at, kind in enumerate(frame.dtypes) if kind.kind in "iuf"), len(frame.columns))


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
