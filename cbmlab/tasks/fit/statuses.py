"""Which rows are failures: the column that says so, and what its values mean."""

import shlex
import textwrap
from collections.abc import Sequence

import numpy as np

from analytic.errors import InputError
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import INTERVAL_WORDS, LEFT_WORDS, NO_WORDS, STATUS_WORDS, YES_WORDS, key, word
from cbmlab.files.tables.contents import counts_in, labels_in, numbers_in, numbers_the_rows
from cbmlab.files.tables.doubts import DoubtError
from cbmlab.files.tables.names import TIME_WORDS, words_of, yes_means_failed
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.fit.options import Options
from sim.model.spec import suggest

_ANSWERS = {*YES_WORDS, *NO_WORDS}
# One cell with such a word, or such a name, is enough for a column to be suspected of holding the status.
_TELLING_WORDS = {
    *("failed", "failure", "fail", "broken", "breakdown", "censored", "suspended", "suspension", "survived"),
    *("running", "stillrunning", "working", "operating", "inservice", "planned", "preventive", "active", "alive"),
    *("dead", "ok", "interval", "rightcensored", "leftcensored"),
}
_TELLING_NAMES = ("reason", "cause", "failuremode", "outcome")
_NUMBERING = ("failure", "failureno", "failurenumber", "event", "eventno", "eventnumber")
_NEUTRAL_NAMES = {"status", "state", "outcome", "observed", "delta", "indicator", "e", "d", "type", "uncensored"}


def find_status(roles: Roles, options: Options) -> str | None:
    """Return the column that says which units failed: one named so, or else the only one that plainly does."""
    table = roles.table
    if not roles.is_open("event"):
        return roles.chosen.get("event")
    if options.failed:
        return roles.optional(
            "event", prefer=lambda name: bool(labels_in(table, name) & set(map(word, options.failed)))
        )
    named = [name for rank in roles.named_like("event") for name in rank]
    if len(named) == 1 and key(named[0]) in ("event", "failed") and _reads_as_status(table, named[0]):
        return roles.guess("event", named[0])
    plain = [name for name in roles.spare if _is_plain(table, name)]
    fitting = [name for name in roles.spare if name in plain or (name in named and _reads_as_status(table, name))]
    if not plain:
        return roles.optional("event", prefer=fitting.__contains__)
    if len(fitting) > 1 and not _agree(table, fitting):
        raise roles.doubt(f"{' or '.join(fitting)} could say which units failed, and they differ; choose with --event")
    return roles.guess("event", plain[0])


def _reads_as_status(table: Table, column: str) -> bool:
    return bool(labels := labels_in(table, column)) and labels <= STATUS_WORDS


def _is_plain(table: Table, column: str) -> bool:
    if not _reads_as_status(table, column):
        return False
    labels = labels_in(table, column)
    if labels <= {*_ANSWERS, "f"}:
        return yes_means_failed(column) is not None and not TIME_WORDS & words_of(column)
    return bool(labels & (_TELLING_WORDS - {"ok"})) or labels == {"f", "s"}


def _agree(table: Table, columns: list[str]) -> bool:
    try:
        first, *others = (
            table.status(name) for name in columns if not _names_censoring(name) or _is_plain(table, name)
        )
    except InputError:
        return False
    return all((other == first).all() for other in others)


def _names_censoring(column: str) -> bool:
    return key(column).removeprefix("is").startswith(("cens", "susp", "rightcens")) or key(column) == "c"


def read_failed(roles: Roles, options: Options, table: Table, by_age: bool = True) -> Mask:
    """Return which rows are failures. Without a column that says, all are, unless one looks as if it might.

    `by_age` says that each row is a life, so that its age can bear out what the status is taken to mean.
    """
    column = roles.chosen.get("event")
    if column is None:
        require_no_status(roles, options)
        rows = "every row" if len(table) == len(roles.table) else f"every row with a {roles.chosen['time']}"
        table.note(f"no column says which units failed, so {rows} counts as a failure.")
        return np.ones(len(table), dtype=bool)
    if options.failed:
        require_present(roles.table, column, "--failed", options.failed)
        failed = table.status(column, options.failed)
        others = textwrap.shorten(", ".join(_values(table.take(~failed), column)), 200, placeholder=" ...")
        table.flag(~failed, f"counted as not failed, with {column} {others}")
        return failed
    if (
        _names_censoring(column)
        and len(key(column)) > 4
        and {"yes", "no", "y", "n"} >= labels_in(table, column) != set()
    ):
        table.note(f"a yes in {column} was read as a unit that had not failed.")
        return ~table.status(column)
    if _names_censoring(column) and labels_in(table, column) & _ANSWERS:
        remedy = "; in a column of that name it may mean either, so give the value that means failure with --failed"
        _stop(table, table.among(column, _ANSWERS), column, remedy)
    _require_no_counts(table, column)
    failed = table.status(column)
    if labels_in(table, column) & _ANSWERS:
        _check_answers(roles, table, column, failed, by_age)
    return failed


def _stop(table: Table, rows: Mask, column: str, complaint: str) -> None:
    try:
        table.refuse(int(rows.argmax()), column, complaint)
    except InputError as error:
        raise DoubtError(str(error)) from None


def _require_no_counts(table: Table, column: str) -> None:
    if yes_means_failed(column) and (counts := counts_in(table, column)) is not None and counts.max() > 2:
        remedy = (
            "if it counts failures, name the number looked at with --inspected or the survivors with --survived, or "
            f"give --count {shlex.quote(column)} if there are none; if it is a code, list the failures with --failed"
        )
        _stop(table, counts > 2, column, f", which is not a known status; {remedy}")


def _check_answers(roles: Roles, table: Table, column: str, failed: Mask, by_age: bool) -> None:
    """A 1 or a yes means nothing without the column's name. Where that does not tell, the ages must bear it out."""
    meaning, labels = yes_means_failed(column), labels_in(table, column)
    if meaning is False:
        table.note(f"a yes or 1 in {column} was read as a unit that still works. If it is not, give --failed.")
    if meaning is not None:
        return
    usual = bool(words_of(column) & _NEUTRAL_NAMES) or "removed" in key(column) or "replaced" in key(column)
    doubted = not usual and not labels <= {"0", "1"}
    ages = numbers_in(table, roles.chosen["time"]) if by_age and "time" in roles.chosen else None
    if ages is not None and failed.any() and not failed.all():
        oldest = ages == np.nanmax(ages)
        # A test ends with many survivors at one age; failures seldom tie when other ages do not.
        end_of_test = oldest.sum() >= max(3, failed.sum() / 2) and 2 * len(set(ages[~oldest])) > (~oldest).sum()
        older = not usual and np.nanmean(ages[failed]) > np.nanmean(ages[~failed])
        doubted |= bool(failed[oldest].all() and (end_of_test or older))
    elif not by_age and "unit" in roles.chosen and table is roles.table:
        # Each watch ends once, so a value that only ever stands in a unit's last row is no failure.
        last = np.append(np.diff(roles.units()) != 0, True)
        doubted |= bool(last.sum() > 2 and not last.all() and (failed == last).all())
    if doubted:
        choices = " or ".join(f"--failed {shlex.quote(label)}" for label in _values(table, column))
        raise roles.doubt(f"{column} does not show which of its values is a failure; give {choices}")
    if not usual:
        table.note(f"a 1 in {column} was read as a failure. If it marks a survivor, give --failed 0.")


def censored_left(table: Table, column: str | None) -> Mask:
    """Return the rows that say that a unit was found failed."""
    return _among(table, column, LEFT_WORDS)


def censored_between(table: Table, column: str | None) -> Mask:
    """Return the rows that say that a unit failed between two looks."""
    return _among(table, column, INTERVAL_WORDS)


def _among(table: Table, column: str | None, words: Sequence[str]) -> Mask:
    return table.among(column, words) if column else np.zeros(len(table), dtype=bool)


def require_present(table: Table, column: str, option: str, labels: Sequence[str]) -> None:
    """Refuse a value that no row has, since a slip in it would change the fit unseen. One group may well lack it."""
    table = table.whole if table.whole and column in table.whole.columns else table
    for label in labels:
        if not table.among(column, [label]).any():
            hint = suggest(label, _values(table, column))
            raise DoubtError(f'{table.source}: {option} names "{label}", but no row has that {column}. {hint}')


def _values(table: Table, column: str) -> list[str]:
    return sorted(set(table.labels(column)) - {""})


def require_no_status(roles: Roles, options: Options) -> None:
    """Refuse to go without a status where an unused column may hold one."""
    table = roles.table
    for other in roles.unused if "event" not in roles.declined else ():
        if table.columns.count(other) > 1:
            continue
        if roles.is_open("count") and _counts_failures(table, other) and not options.failed:
            raise roles.doubt(
                f"{other} may count failures; give --count {shlex.quote(other)} if no unit survived, name the "
                "survivors with --survived or the number looked at with --inspected, or else give --event none"
            )
        if table.among(other, options.failed).any() if options.failed else _may_be_status(table, other):
            remedy = f"give --event {shlex.quote(other)}, or --event none if it does not"
            raise roles.doubt(f"{other} may say which units failed; {remedy}")
    if options.failed:
        raise InputError(f"{table.source}: --failed needs a column that holds its values; name that with --event.")


def _counts_failures(table: Table, column: str) -> bool:
    if not yes_means_failed(column) or words_of(column) & {*TIME_WORDS, "mode", "code"} or key(column) in _NUMBERING:
        return False
    counts = counts_in(table, column)
    return counts is not None and bool(counts.max() > 1) and not numbers_the_rows(table, column)


def _may_be_status(table: Table, column: str) -> bool:
    labels, blank = labels_in(table, column), table.missing(column)
    if blank.all() or not labels:
        return bool(not blank.all() and numbers_in(table, column) is None and table.among(column, _TELLING_WORDS).any())
    named = any(name in key(column) for name in _TELLING_NAMES) or bool(words_of(column) & {"state", "mode", "result"})
    named |= yes_means_failed(column) is not None and len(labels) <= 3 and not TIME_WORDS & words_of(column)
    coded = labels <= {*_ANSWERS, "f", "s", "c", "-1"} or ("right" in labels and "side" not in key(column))
    ticked = labels <= {"x", "+", "*", "✓"} and blank.any()
    return bool(named or coded or ticked or labels & _TELLING_WORDS)
