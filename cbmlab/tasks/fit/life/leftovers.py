"""Columns that no name has claimed, but whose cells suggest a part. Passing one over would change the fit unseen."""

import re
import shlex

import numpy as np

from analytic.distributions import Floats
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import counts_in, distinct, holds_figures, numbers_in, numbers_the_rows
from cbmlab.files.tables.names import TIME_WORDS, names_a_renewal, words_of
from cbmlab.files.tables.roles import Roles

_HOW_MANY = {"number", "num", "no", "nr", "n", "count", "counts", "qty", "quantity", "freq", "frequency", "total"}
_THINGS = {"units", "items", "parts", "pieces", "pcs", "components", "assets", "specimens", "samples", "cases"}
_FILLERS = {"of", "in", "state", "group", "unit", "item"}
_WEIGHTS = {"weight", "weights", "wt", "w", "size", "population", "multiplicity", "amount", "failures", "anzahl"}
_LABELS = {"unit", "serial", "id", "part", "item", "asset", "batch", "lot", "order", "site", "test"}
_SINCE = re.compile(
    r"start(?!s|count)|begin|enter|entr[yi]|first|initial|since|install|fitted|mounted|^from|^t0$|^time0$"
)
_OPPOSITES = ({"on", "off"}, {"in", "out"})  # as in "hours on" beside "hours off"
_LAST_SEEN = re.compile(r"(last|prev|prior).*(good|ok|insp|seen|check|work|test|alive)")


def find_count(roles: Roles) -> str | None:
    """Return the column that says how many units a row stands for, where name and cells agree on one."""
    table = roles.table
    if not roles.is_open("count"):
        return roles.chosen.get("count")
    plain = [name for name in roles.spare if _names_a_count(name) and _varies_like_a_count(roles, name)]
    if column := roles.optional("count", prefer=plain.__contains__):
        if key(column) in ("count", "n", "qty", "quantity") or column in plain:
            return column
        # "Start count" or "frequency" may be about one unit, all the more if each row names its own.
        units = [name for rank in roles.named_like("unit") for name in rank if distinct(table, name) == len(table)]
        counts = counts_in(table, column)
        if counts is None:
            roles.withdraw("count")
            return None
        if counts.max() > 1 and (units or counts.min() > (10 if key(column).startswith("freq") else 1)):
            raise roles.doubt(_count_question(column))
        return column
    return roles.guess("count", plain[0]) if len(plain) == 1 else None


def _names_a_count(column: str) -> bool:
    words = words_of(column)
    plural = bool(words & _THINGS) or bool(words & {"state", "group"} and words & _HOW_MANY and "in" in words)
    return words <= _HOW_MANY | _THINGS | _FILLERS and (plural or bool(words & {"count", "counts", "qty", "quantity"}))


def _varies_like_a_count(roles: Roles, column: str) -> bool:
    return counts_in(roles.table, column) is not None and not numbers_the_rows(roles.table, column)


def _count_question(column: str) -> str:
    return f"{column} may say how many units a row stands for; give --count {shlex.quote(column)}, or --count none"


def require_no_count(roles: Roles, lower: Floats, upper: Floats) -> None:
    """Refuse to count each row once where a column looks like the size of a group."""
    table = roles.table
    for name in roles.spare if roles.is_open("count") else ():
        words = words_of(name)
        if words & (TIME_WORDS | _LABELS) or (counts := counts_in(table, name)) is None:
            continue
        if counts.max() <= 1 or numbers_the_rows(table, name):
            continue
        generic = bool(words or "#" in name) and words <= _HOW_MANY | _THINGS | _WEIGHTS | {"of"}
        if (generic and (distinct(table, name) < len(table) or counts.max() > len(table))) or _sizes_groups(
            counts, lower, upper, bool(words & (_HOW_MANY | _THINGS | _WEIGHTS))
        ):
            raise roles.doubt(_count_question(name))


def _sizes_groups(counts: Floats, lower: Floats, upper: Floats, named: bool) -> bool:
    """Grouped records have a row for each age or interval, few failures in each, and the survivors in bulk."""
    failed = np.isfinite(upper)
    if not failed.any() or np.ptp(counts) == 0:
        return False
    spans = failed & (lower > 0) & (lower < upper)
    if spans.sum() > 1 and (np.sort(lower[spans])[1:] == np.sort(upper[spans])[:-1]).all():
        return True
    if counts.min() < 1 or np.median(counts[failed]) > 3:
        return False
    if not failed.all() and counts[~failed].max() >= 4 * counts[failed].max():
        return True
    ages = np.where(failed, upper, lower)
    grouped = counts.min() == 1 and len(np.unique(np.where(failed, ages, -ages))) == len(ages)
    mostly_ones = (counts == 1).mean() >= 0.5 and len(np.unique(counts)) > 2 and (np.diff(counts) < 0).any()
    return bool(grouped and (named or (mostly_ones and (np.diff(ages) >= 0).all())))


def require_no_renewal(roles: Roles) -> None:
    """Refuse to count a life from new where a column may tell of a renewal since."""
    table, told = roles.table, {*roles.chosen, *roles.declined} - roles.guessed
    if told & {"time", "installed"} or any(map(names_a_renewal, roles.chosen.values())):
        return
    for name in filter(names_a_renewal, roles.spare):
        if re.search("last|since|tso", key(name)) and holds_figures(table, name) and not table.missing(name).all():
            quoted = shlex.quote(name)
            raise roles.doubt(
                f"{name} may tell when each life began; give --installed {quoted} if it is the date or the meter's "
                "reading then, or else name the column of the lives with --time"
            )


def require_no_earlier_age(roles: Roles, ages: Floats) -> None:
    """Refuse to watch every unit from new where a column may say that watching began later, or ended sooner."""
    table, time = roles.table, words_of(roles.chosen.get("time", ""))
    for name in roles.spare:
        entry = _SINCE.search(key(name)) or words_of(name) ^ time in _OPPOSITES
        seen = _LAST_SEEN.search(key(name))
        cut = "trun" in key(name)
        if not (entry or seen or cut) or (values := numbers_in(table, name)) is None or not np.nanmax(values) > 0:
            continue
        earlier, quoted = not (values > ages).any() and not table.holds_years(name), shlex.quote(name)
        if seen and earlier and roles.is_open("lower"):
            raise roles.doubt(f"{name} may be the last age known to be working; give --lower {quoted}, or --lower none")
        if not roles.is_open("entry") or seen:
            continue
        if earlier:
            raise roles.doubt(
                f"{name} may be the age when watching began (give --entry {quoted}), the clock when the unit was new "
                f"(--installed {quoted}), or neither (--entry none)"
            )
        if cut:
            raise roles.doubt(
                f"{name} suggests that only units that failed by some age are listed, and such right truncation is not "
                "fitted; add the survivors, or give --entry none if all units are there"
            )
