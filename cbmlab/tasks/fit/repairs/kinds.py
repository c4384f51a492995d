"""What each row of a log of repairs is: a failure, a renewal, or the start or end of a watch."""

import numpy as np

from analytic.errors import InputError
from cbmlab.files.tables.cells import FAILED_WORDS, NO_WORDS, STATUS_WORDS, SURVIVED_WORDS, YES_WORDS, word
from cbmlab.files.tables.contents import labels_in
from cbmlab.files.tables.names import yes_means_failed
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.statuses import read_failed, require_present

_FAILURES = (*FAILED_WORDS, "corrective", "cm", "breakdown", "unplanned", "unscheduled", "reactive", "emergency")
_RENEWALS = ("replacement", "replaced", "replace", "renewal", "renewed", "overhaul")
_STARTS = ("start", "begin", "installed", "commissioned")
_PREVENTIVE = ("pm", "preventive", "preventative", "planned", "scheduled")
_ROUTINE = (*_PREVENTIVE, "routine", "inspection", "service")


def find_kinds(roles: Roles, options: Options) -> None:
    """Find the kinds of event: in the column named so, or else in the only one that holds their words."""
    table, words = roles.table, {*STATUS_WORDS, *_FAILURES, *_RENEWALS, *_STARTS, *_ROUTINE}
    words |= set(map(word, (*options.failed, *options.replaced)))
    known = [name for name in roles.spare if (labels := labels_in(table, name)) and labels <= words]
    if roles.optional("event", prefer=known.__contains__) is None and roles.is_open("event"):
        plain = [
            name for name in known if yes_means_failed(name) is not None or max(map(len, labels_in(table, name))) > 5
        ]
        if len(plain) == 1:
            roles.guess("event", plain[0])


def read_kinds(roles: Roles, options: Options, dated: bool) -> dict[str, Mask]:
    """Return which rows are `failed`, `renewed`, `starts` and `ends`."""
    table, column = roles.table, roles.chosen.get("event")
    none = np.zeros(len(table), dtype=bool)
    if column is None:
        if options.failed or options.replaced:
            raise InputError(f"{table.source}: --failed and --replaced need a column of types; name it with --event.")
        if "count" not in roles.chosen:
            table.note("no column gives the kind of event, so every row counts as a failure.")
        return {"failed": ~none, "renewed": none, "starts": none, "ends": none}
    if not options.replaced and (labels := labels_in(table, column)) and labels <= {*YES_WORDS, *NO_WORDS, "f"}:
        failed = read_failed(roles, options, table, by_age=False)
        return {"failed": failed, "renewed": none, "starts": none, "ends": ~failed}
    require_present(table, column, "--failed", options.failed)
    require_present(table, column, "--replaced", options.replaced)
    claimed = table.among(column, (*options.failed, *options.replaced))
    kinds = {
        "failed": table.among(column, options.failed or _FAILURES) & (bool(options.failed) | ~claimed),
        "renewed": table.among(column, options.replaced or _RENEWALS) & (bool(options.replaced) | ~claimed),
        "starts": table.among(column, _STARTS) & ~claimed,
        "ends": table.among(column, SURVIVED_WORDS) & ~claimed,
    }
    if {"s", "e"} <= labels_in(table, column):  # beside E for end, S is a start rather than a suspension
        kinds |= {"starts": table.among(column, ["s"]) & ~claimed, "ends": table.among(column, ["e"]) & ~claimed}
    other = ~np.logical_or.reduce(list(kinds.values()))
    if not options.failed:
        if dated and other.all() and not table.among(column, _ROUTINE).any():
            types = ", ".join(sorted(set(table.text(column)))[:12])
            table.note(f"every {column} ({types}) counts as a failure; tell them apart with --failed and --replaced.")
            return kinds | {"failed": other}
        remedy = "list the values that mean a failure with --failed, and those that mean a renewal with --replaced"
        table.require(~other | table.among(column, _ROUTINE), column, remedy)
    table.flag(other, f"of another {column} not counted as events")
    if not options.replaced and (other & table.among(column, _PREVENTIVE)).any():
        table.note("if preventive work renews a unit, name it with --replaced; otherwise this fit understates ageing.")
    return kinds
