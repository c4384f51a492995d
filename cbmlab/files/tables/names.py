"""What the name of a column says: its words, its unit of time, and what a yes in it means."""

import re

from cbmlab.files.tables.cells import key

_UNITS = ("second", "minute", "hour", "day", "week", "month", "year", "kilohour", "cycle", "km", "mile")
_TIME_UNITS = {name: name for name in _UNITS} | {"hr": "hour", "yr": "year"}
TIME_WORDS = {"time", "age", "date", "duration", "life", "lifetime", "mileage", "timestamp", "runtime", "ttf"}
TIME_WORDS |= {unit + plural for unit in _TIME_UNITS for plural in ("", "s")}

_GLUED = ("date", "type", "hours", "status")  # endings that count as words even in a name such as "startdate"
_FAILING = re.compile(r"fail|fault|brok|break|crack|leak|burst|defect|damage|dead$|death|died$|down$|bad$|events?$")
_WORKING = re.compile(
    r"running|runs$|working|works$|operat(ing|ional|ive)|function|surviv|alive|active|healthy|intact|good$|pass(ed)?$"
    r"|ok(ay)?$|serviceable|online|up$|still"
)
_IN_USE = re.compile(r"(in|outof)(service|use|operation|order)")
_PLANNED = {"alarm", "alert", "limit", "threshold", "nominal", "design", "target", "expected", "rated", "next", "due"}
_PLANNED |= {"remaining", "warranty"}
_WORK_TIME = re.compile(r"(repair|labou?r|lab|outage|down|wait|waiting|lead)(time|hours|hrs|duration)|mttr")
_NEGATIONS = {"not", "no", "non", "never", "without", "free"}


def words_of(column: str) -> set[str]:
    """Return the words of a name, in lower case."""
    words = {word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", column)}
    return words | {ending for ending in _GLUED if key(column).endswith(ending)}


def guess_time_unit(column: str) -> str | None:
    """Return the unit of time that a column's name mentions."""
    units = {_TIME_UNITS.get(word.removesuffix("s")) for word in words_of(column)} - {None}
    return "hour" if re.search(r"[(\[_ ]h[)\]]?$", column) else units.pop() if len(units) == 1 else None


def names_a_plan(column: str) -> bool:
    """Whether a name, such as "design life" or "alarm level", is that of something set rather than observed."""
    words = words_of(column)
    is_reached = "failure" in words or ("to" in words and "next" not in words)  # as in "cycles to limit"
    return bool(words & _PLANNED) and not is_reached


def names_time_of_work(column: str) -> bool:
    """Whether a name is that of how long a job or an outage took."""
    return bool(_WORK_TIME.search(key(column)))


def names_a_renewal(column: str) -> bool:
    """Whether a name, such as "hours at last overhaul", tells of when a unit was last made new."""
    renewal = re.search(
        r"(last|since)(replace|renew|overhaul|rebuil)|^(date)?(replaced|renewed|overhauled)|^tso$", key(column)
    )
    return bool(renewal) and not words_of(column) & {"cost", "by"}


def yes_means_failed(column: str) -> bool | None:
    """Return True for a name such as "failed", False for "in service" or "not failed", and None if it does not say."""
    words = words_of(column)
    negated = bool(words & _NEGATIONS) and not words & {"yes", "of"} and not re.match(r"no\.", column.lower())
    for failing, stems in ((True, _FAILING), (False, _WORKING)):
        for word in sorted(words):
            if found := re.fullmatch(rf"(?:is|has)?(un|in|non|not|mal)?(?:{stems.pattern}).*", word):
                return failing ^ bool(found[1]) ^ negated
    in_use = _IN_USE.search(key(column))
    return (in_use[1] == "outof") ^ negated if in_use else None
