"""Names that a slip of the fingers could have turned into another."""

import re
from collections.abc import Iterable

_LONGEST, _MOST_OFFERED = 200, 3


def near_misses(name: str, known: Iterable[str]) -> list[str]:
    """Return the few known names that were probably meant.

    Capitals, separators and doubled letters do not count. Beyond those, a word of three to seven letters may have
    one slip and a longer one two, or it may be the start of a name. Another number, as in a tag, is no slip.
    """
    typed, plain = _plain(name), {each: _plain(each) for each in known}
    if len(typed) > _LONGEST or name in plain:
        return []
    alike = {each: other for each, other in plain.items() if _may_be_near(typed, other)}
    slips = {each: _slips(typed, other) for each, other in alike.items() if not _differ_in_number(typed, other)}
    near = {each: count for each, count in slips.items() if count <= _allowed(max(len(typed), len(plain[each])))}
    found = [each for each, count in near.items() if count == min(near.values())] or [
        each for each, other in plain.items() if other.startswith(typed) and len(typed) >= max(4, len(other) / 2)
    ]
    return found if len(found) <= _MOST_OFFERED else []


def _plain(name: str) -> str:
    single = re.sub(r"([^\W\d])\1", r"\1", re.sub(r"[\s_-]", "", name.casefold()))
    return re.sub("lives$", "life", single)


def _may_be_near(typed: str, meant: str) -> bool:
    return abs(len(meant) - len(typed)) <= 2 and len(set(typed) - set(meant)) <= 2


def _differ_in_number(typed: str, meant: str) -> bool:
    first, second = (re.sub(r"\D", "", each) for each in (typed, meant))
    return bool(first and second and first != second)


def _allowed(length: int) -> int:
    return 0 if length < 3 else 1 if length < 8 else 2


def _slips(typed: str, meant: str) -> int:
    """Count the letters dropped, added, changed or swapped with a neighbour (the optimal string alignment distance)."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed, start=1):
        row = [i]
        for j, other in enumerate(meant, start=1):
            ways = [rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != other)]
            if i > 1 and j > 1 and letter == meant[j - 2] and other == typed[i - 2]:
                ways.append(rows[-2][j - 2] + 1)
            row.append(min(ways))
        rows.append(row)
    return rows[-1][-1]
