"""What every kind of cell shares: trimming, the words for "missing", and the words for a status."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from analytic.distributions import Floats
from analytic.legible import legible

MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "nat", "<na>", "null", "-", "--", "–", "—", "?", "."})
# What databases write where there is no date yet.
_NO_DATE = ["0000-00-00", "00.00.0000", "00/00/0000"]
_NO_DATE += [
    day % year for day in ("%d-12-31", "31.12.%d", "31/12/%d", "12/31/%d") for year in (2099, 2999, 4712, 9999)
]
MISSING |= {day + clock for day in _NO_DATE for clock in ("", " 00:00", " 00:00:00", " 23:59:59", "t00:00:00")}
TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?|summe:?|gesamt:?|average:?", re.IGNORECASE)

FAILED_WORDS = (
    *("1", "f", "yes", "y", "true", "failed", "failure", "fail", "fault", "broken", "dead"),
    *("event", "observed", "exact", "report", "repair", "repaired"),
)
SURVIVED_WORDS = (
    *("0", "s", "c", "no", "n", "false", "censored", "censor", "right", "rightcensored", "suspended", "suspension"),
    *("survived", "survivor", "running", "working", "operating", "inservice", "alive", "ok", "unfailed", "end"),
    *("active", "operational", "healthy", "intact", "notfailed", "nofailure", "stillrunning", "runout"),
)
RETIRED_WORDS = ("decommissioned", "scrapped", "retired", "disposed", "removed", "sold", "deleted")
YES_WORDS, NO_WORDS = ("1", "yes", "y", "true", "t"), ("0", "no", "n", "false")
LEFT_WORDS = ("l", "left", "leftcensored")
INTERVAL_WORDS = ("i", "interval", "intervalcensored")
STATUS_WORDS = frozenset({*FAILED_WORDS, *SURVIVED_WORDS, *YES_WORDS, *LEFT_WORDS, *INTERVAL_WORDS})
_STATUS = dict.fromkeys(FAILED_WORDS, 1.0) | dict.fromkeys(SURVIVED_WORDS, 0.0)


class CellError(ValueError):
    """A complaint about one spelling. The table adds the file, the line and the column."""

    def __init__(self, text: str, complaint: str, unreadable: Sequence[str] = ()) -> None:
        super().__init__(complaint)
        self.text = text
        self.unreadable = unreadable  # every spelling that no option would make sense of


def as_text(value: object) -> str:
    """Return a typed value as a cell. A number such as 1.234 gets a further zero, lest it pass for thousands."""
    text = "" if value is None else str(value)
    return f"{text}0" if isinstance(value, float) and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def tidy(cell: object) -> str:
    """Return a cell as text, with plain digits, single spaces and no control characters."""
    text = str(cell)
    return legible(" ".join((text if text.isascii() else unicodedata.normalize("NFKC", text)).split()))


def key(name: str) -> str:
    """Return a name without its letter case, spaces and punctuation."""
    folded = tidy(name).casefold()
    return "".join(filter(str.isalnum, folded)) or folded


def word(text: str) -> str:
    """Return a label in the form in which labels are compared: "1.0" is "1", and "Failed" is "failed"."""
    try:
        return f"{float(text.replace(',', '.')):.15g}"
    except ValueError:
        return key(text)


def parse_status(texts: list[str], failed: tuple[str, ...], yes_means_working: bool = False) -> Floats:
    """Return 1 for a failure and 0 for a survival. With `failed`, every other word is a survival."""
    words = [word(text) for text in texts]
    if failed:
        return np.isin(words, [word(text) for text in failed]).astype(float)
    # Beside T, the letter F stands for false rather than for failed.
    meanings = _STATUS | {"t": 1.0, "f": 0.0} if "t" in words and set(words) <= {"t", "f"} else _STATUS
    if yes_means_working:
        answers = {*YES_WORDS, *NO_WORDS, *["f"] * ("t" in words)}
        meanings = {spelling: 1 - value if spelling in answers else value for spelling, value in meanings.items()}
    for text, spelling in zip(texts, words, strict=True):
        if spelling not in meanings:
            remedy = "write 1/0, F/S, yes/no or Failed/Censored, or name the values that mean failure with --failed"
            raise CellError(text, f"which is not a known status; {remedy}")
    return np.array([meanings[spelling] for spelling in words])
