"""Lives from a table that counts, at each age, the units that had failed and those that had not."""

import re
import shlex

import numpy as np

from analytic.distributions import Floats
from analytic.fitting.life import Lives
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import counts_in, numbers_the_rows
from cbmlab.files.tables.names import TIME_WORDS, words_of, yes_means_failed
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import read_ages
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import read_counts, read_entries

ONCE, FOLLOWED, CUMULATIVE, TIMED = TALLY_LAYOUTS = ("inspected-once", "followed", "cumulative", "timed")

_LOOKED_AT = re.compile(r"inspected|tested|examined|checked|atrisk|nrisk|exposed|ontest|trials|sampled?(size)?$")
_HOW_MANY = {"n", "count", "total", "units", "number", "quantity", "qty", "population", "size"}
_TAKEN_OUT = re.compile(r"cens|susp|remov|withdr")


def find_tallies(roles: Roles, options: Options) -> bool:
    """Find a count of failures beside a count of all units or of survivors, and say whether there is one."""
    table, told = roles.table, bool({"inspected", "survived"} & set(roles.chosen))
    if not told and (options.failed or "count" in roles.chosen or {"event", "inspected"} & roles.declined):
        return False
    failures = [name for name in roles.spare if yes_means_failed(name) and not TIME_WORDS & words_of(name)]
    failures = [roles.chosen["event"]] if "event" in roles.chosen else failures
    looked = [name for name in roles.spare if _LOOKED_AT.search(key(name)) and "last" not in key(name)]
    if len(roles.unused) + len(roles.chosen) < 3 or not (told or failures or looked):
        return False
    counts = {
        name: values
        for name in {*roles.spare, *failures}
        if not TIME_WORDS & words_of(name) and (values := counts_in(table, name)) is not None
    }
    looked = [name for name in looked if name in counts and counts[name].max() > 1]
    failures = [name for name in failures if name in counts]
    if not failures and (told or looked):
        failures = [
            name for name in roles.spare if name in counts and name not in looked and not numbers_the_rows(table, name)
        ]
    if len(failures) != 1:
        if told or (looked and failures):
            raise roles.doubt("which column counts the failures? Name it with --event")
        return False
    if not told and not _find_partner(roles, failures[0], counts, looked):
        return False
    if "event" not in roles.chosen:
        roles.guess("event", failures[0])
    return True


def _find_partner(roles: Roles, failures: str, counts: dict[str, Floats], looked: list[str]) -> bool:
    failed, others = counts[failures], [name for name in roles.spare if name in counts and name != failures]
    survivors = [name for name in others if yes_means_failed(name) is False or _TAKEN_OUT.search(key(name))]
    survivors = [name for name in survivors if looked or _are_counts(failed, counts[name], name)]
    totals = [name for name in others if name not in survivors and (counts[name] >= failed).all()]
    looked = [name for name in looked if name != failures and name not in survivors]
    if not looked and failed.max() > 2:
        looked = [name for name in totals if words_of(name) & _HOW_MANY]
    if len(looked) == 1:
        roles.guess("inspected", looked[0])
    if len(survivors) == 1 and (not looked or _TAKEN_OUT.search(key(survivors[0]))):
        roles.guess("survived", survivors[0])
    return bool({"inspected", "survived"} & set(roles.chosen))


def _are_counts(failed: Floats, others: Floats, name: str) -> bool:
    """Zeros and ones, or ones and twos, are a status, unless some row has both a failure and a suspension."""
    if max(others.max(), failed.max()) > 1:
        return set(failed) != {1, 2} or bool(_TAKEN_OUT.search(key(name)))
    return bool(re.search("cens|susp", key(name))) and set(failed + others) == {1, 2}


def read_tallies(roles: Roles, options: Options) -> tuple[Lives, str]:
    """Return the lives, and the column of ages."""
    bounded = options.time is None and roles.optional("lower") and roles.optional("upper")
    time = roles.chosen["upper"] if bounded else roles.required("time")
    table = roles.complete_rows("time", "inspected")
    ages, event = read_ages(table, time, blank=np.inf if bounded else None), roles.chosen["event"]
    failed, entry = read_counts(table, event, blank=0.0), read_entries(table, roles.optional("entry"))
    before = read_ages(table, roles.chosen["lower"], blank=0.0) if bounded else None
    table.possible(
        (ages > 0) | (failed == 0), time, "a failure at age zero fits no life; give its age, or remove the row"
    )
    survived, layout = roles.chosen.get("survived"), options.one_layout(TALLY_LAYOUTS)
    if inspected := roles.chosen.get("inspected"):
        looked = read_counts(table, inspected)
        table.possible(failed <= looked, event, f"it cannot exceed {inspected}")
    else:
        left = read_counts(table, survived, blank=0.0)
        looked = failed + left
        if layout == TIMED or (layout is None and _TAKEN_OUT.search(key(survived or ""))):
            table.note(f"{event} was read as the number that failed, and {survived} as the number taken out unfailed.")
            return _lives(ages if before is None else before, ages, failed, left, entry), time
        if layout == FOLLOWED and _TAKEN_OUT.search(key(survived or "")):
            looked = np.array([looked[ages >= age].sum() for age in ages])
    order = np.argsort(ages, kind="stable")
    ages, failed, looked, entry = ages[order], failed[order], looked[order], entry[order]
    layout = layout or (FOLLOWED if bounded else _plain_layout(roles, ages, failed, looked))
    if layout == ONCE:
        table.note(f"each row was read as other units, seen once at that age, of which {event} had failed by then.")
        return _lives(entry, ages, failed, looked - failed, entry), time
    if layout == CUMULATIVE:
        earlier = np.append(0.0, failed[:-1])
        table.take(order).possible(failed >= earlier, event, "a running total cannot fall")
        failed, looked = failed - earlier, looked - earlier
    left = looked - failed - np.append(looked[1:], 0.0)
    fits = np.append(True, left[:-1] >= 0) & np.append(True, np.diff(ages) > 0)
    table.take(order).require(fits, time, f"with --layout {layout}, each age has one row, and no units join later")
    if layout == TIMED:
        table.note(
            f"the failures were read as timed at {time}. If they were only found then, give --layout {FOLLOWED}."
        )
        return _lives(ages, ages, failed, left, entry), time
    table.note("the rows were read as one group followed over time, with each failure since the row before.")
    before = np.append(entry[0], ages[:-1]) if before is None else before[order]
    return _lives(before, ages, failed, left, entry), time


def _plain_layout(roles: Roles, ages: Floats, failed: Floats, looked: Floats) -> str:
    """Tell a group that is followed, and so shrinks by its failures, from units that are each seen once."""
    if len(ages) < 2 or (np.diff(ages) == 0).any():
        return ONCE
    lost = (looked - failed)[:-1] - looked[1:]
    if (lost >= 0).all() and (
        "risk" in key(roles.chosen.get("inspected", "")) or {"inspected", "survived"} <= set(roles.chosen)
    ):
        if np.allclose(np.diff(ages), ages[1] - ages[0]):
            return FOLLOWED
        if "survived" in roles.chosen:  # the table of a Kaplan-Meier estimate
            return TIMED
        raise roles.doubt(
            f"give --layout {TIMED} if the failures came at these ages, or {FOLLOWED} if they were found then"
        )
    if (lost == 0).all() and failed[:-1].any():
        return FOLLOWED
    running_total = (np.diff(looked) == 0).all() and (np.diff(failed) >= 0).all()
    if not running_total and (lost < 0).any():
        return ONCE
    event = shlex.quote(roles.chosen["event"])
    same = (
        f"{CUMULATIVE} if {event} is a running total" if running_total else f"{FOLLOWED} if {event} counts new failures"
    )
    raise roles.doubt(f"are these the same units in each row? Give --layout {ONCE} if not, or else --layout {same}")


def _lives(before: Floats, ages: Floats, failed: Floats, survived: Floats, entry: Floats) -> Lives:
    last_seen = np.where(np.isinf(ages), before, ages)
    lower, upper = np.concatenate([before, last_seen]), np.concatenate([ages, np.full(len(ages), np.inf)])
    count, entry = np.concatenate([failed, survived]), np.tile(entry, 2)
    kept = (count > 0) & (np.where(np.isinf(upper), lower, upper) > entry)
    return Lives(np.maximum(lower, entry)[kept], upper[kept], entry[kept], count[kept])
