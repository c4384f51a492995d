"""Numbers as people write them: either decimal mark, grouped thousands, a currency or a unit beside them."""

import re
from collections.abc import Iterable

import numpy as np

from analytic.distributions import Floats
from cbmlab.files.tables.cells import CellError


def _spelling(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"  # the second is Indian
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_UNGROUP = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_INFINITE = {"inf", "+inf", "infinity", "+infinity", "∞"}
_MARKS_A_BOUND = re.compile(r"^[<>≤≥]|[+*]$|running|in service|surviv|censor|suspend|no fail|not fail", re.IGNORECASE)
_DRESSED = re.compile(r"([-+]?) ?([$€£¥₹]?) ?([-+]?[\d.,][\d.,'’ ]*?(?:[eE][-+]?\d+)?) ?((?:[^\W\d_]|[$€£¥₹°/])*)")


def undress(texts: list[str]) -> tuple[list[str], str]:
    """Take off a currency or a unit, which must be the same wherever one is written, and return it too."""
    bare, unit = [], ""
    for text in texts:
        plain = text.replace("−", "-")
        if plain.startswith("(") and plain.endswith(")"):  # an accountant's negative
            plain = f"-{plain[1:-1]}"
        match = _DRESSED.fullmatch(plain)
        own = match[2] + match[4] if match else ""
        if own and unit and own.casefold() != unit.casefold():
            raise CellError(text, f'but other rows are in "{unit}"; write them all in one unit')
        unit = unit or own
        bare.append(match[1] + match[3] if match else plain)
    for text, plain in zip(texts, bare, strict=True):
        if unit.isalpha() and text == plain and plain.strip("0.,") and plain.lower() not in _INFINITE:
            dressed = next(text for text in texts if text.endswith(unit))
            raise CellError(dressed, "but other rows have no unit; write plain numbers, all in one unit")
    return bare, unit


def decimal_marks(texts: Iterable[str]) -> dict[str, str]:
    """Return each decimal mark that some number proves, with the first number that does."""
    proofs: dict[str, str] = {}
    for text in texts:
        marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
        if len(marks) == 1:
            proofs.setdefault(marks[0], text)
    return proofs


def first_doubtful(texts: Iterable[str]) -> str | None:
    """Return the first number, such as 1,234, whose value depends on the decimal mark."""
    marked = (text for text in texts if "," in text or "." in text)
    return next((text for text in marked if all(form.fullmatch(text) for form in _SPELLINGS.values())), None)


def _is_number(text: str, decimal: str) -> bool:
    return bool(_SPELLINGS[decimal].fullmatch(text)) or text.lower() in _INFINITE


def parse_numbers(texts: list[str], bare: list[str], decimal: str) -> Floats:
    """Return the values of the `bare` numbers; `texts` are the cells as written, for errors."""
    values = []
    for text, number in zip(texts, bare, strict=True):
        if _SPELLINGS[decimal].fullmatch(number):
            values.append(float(number.translate(_UNGROUP[decimal])))
        elif number.lower() in _INFINITE:
            values.append(np.inf)
        elif decimal_marks([number]):
            raise CellError(text, f'but the decimal mark here is "{decimal}"; write every number with one mark')
        else:
            pairs = zip(texts, bare, strict=True)
            words = [text for text, each in pairs if not decimal_marks([each]) and not _is_number(each, decimal)]
            if marked := next(filter(_MARKS_A_BOUND.search, words), None):  # to leave these out would bias a fit
                remedy = "write a plain number, and say in a column of status or of bounds what is known"
                raise CellError(marked, f"which is not a number but may mark a survivor or a bound; {remedy}")
            raise CellError(text, "which is not a number; write a plain number", words)
    return np.array(values, dtype=float)
