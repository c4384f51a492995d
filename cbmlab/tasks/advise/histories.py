"""All the readings of each asset since it was last new, from which its own rate of wear is learnt."""

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from cbmlab.files.tables.roles import Roles, in_time_unit
from cbmlab.files.tables.series import is_calendar
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.advise.conditions import Gauges
from sim.prognosis.learning import Visit


def read_histories(
    roles: Roles, gauges: Gauges, rows: list[NDArray[np.intp]], ages: Floats, failed: Mask, time_unit: str
) -> list[tuple[Visit, ...]]:
    """Return a history for each asset's `rows`. It begins anew after a failure, and where the age falls."""
    table, time, working = roles.table, roles.chosen.get("time"), roles.table.take(~failed)
    from_new = time is not None and (not is_calendar(table, time) or "installed" in roles.chosen)
    times = in_time_unit(table.dates(time), time_unit) if time and not from_new else ages
    if not from_new and max(map(len, rows)) == 1:
        table.note("with neither ages nor earlier readings, every unit counts as wearing at the fleet's rate.")
    levels = np.zeros((len(table), len(columns := gauges.levels(working))))
    levels[~failed] = np.column_stack(columns)
    repairs = table.numbers("repairs", blank=np.nan) if table.find("repairs") else np.full(len(table), np.nan)
    histories = []
    for own in rows:
        begins = np.flatnonzero(failed[own[:-1]] | (np.diff(times[own]) < 0))
        kept = own[begins[-1] + 1 :] if len(begins) else own
        # Work after a failure need not have set the age back, so the age may not count from a new level.
        counted = from_new and not (len(begins) and times[kept[0]] >= times[own[begins[-1]]])
        histories.append(
            tuple(
                Visit(float(times[row]), tuple(levels[row].tolist()), counted, None if np.isnan(count) else int(count))
                for row, count in zip(kept, repairs[kept], strict=True)
            )
        )
    return histories
