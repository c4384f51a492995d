"""Dates in the usual spellings, as days since 1970. The order of day and month is proved, never guessed."""

import datetime
import re
import warnings

import numpy as np

from analytic.distributions import Floats
from cbmlab.files.tables.cells import CellError

ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_SPREADSHEET_EPOCH = 25569  # the serial number of 1 January 1970
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:[T, ]+(\d.*))?")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)


def looks_like_date(text: str) -> bool:
    """Whether a cell is written as a date, rather than as a number that might stand for one."""
    numeric = _NUMERIC.fullmatch(text)
    return bool(numeric and numeric[2] != " ") or bool(_MONTH.search(text) and re.search(r"\d", text))


def parse_dates(texts: list[str], order: str | None) -> Floats:
    """Return the days since 1970, trying each order of day, month and year that the spelling allows."""
    readings, failures = [], []
    for candidate in [order] if order else _plausible_orders(texts):
        days: list[float] = []
        try:
            for text in texts:
                days.append((_parse(text, candidate) - _EPOCH).total_seconds() / 86400)
            readings.append(np.array(days))
        except (ValueError, OverflowError):
            failures.append(len(days))
    if not readings:
        raise CellError(texts[max(failures)], "which is not a date like the others; write it as 2020-04-03")
    for other in readings[1:]:
        if (differs := other != readings[0]).any():
            remedy = "give --date-order dmy, mdy or ymd"
            raise CellError(texts[differs.argmax()], f"and no row shows whether day or month comes first; {remedy}")
    return readings[0]


def _plausible_orders(texts: list[str]) -> list[str]:
    matches = [match for text in texts if (match := _NUMERIC.fullmatch(text)) and len(match[1]) < 3]
    if all(match[2] == "." for match in matches):  # only those who put the day first write points
        return ["dmy"]
    short_years = all(match[2] == "-" and len(match[4]) < 3 for match in matches)
    return list(ORDERS if short_years else ORDERS[:2])


def _parse(text: str, order: str) -> datetime.datetime:
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EPOCH + datetime.timedelta(days=float(text.replace(",", ".")) - _SPREADSHEET_EPOCH)
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        numeric = _NUMERIC.fullmatch(text)
        moment = _from_numbers(numeric, order) if numeric else _from_words(text)
    return moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)


def _from_numbers(match: re.Match[str], order: str) -> datetime.datetime:
    parts = dict(zip("ymd" if len(match[1]) == 4 else order, (match[1], match[3], match[4]), strict=True))
    year = int(parts["y"]) if len(parts["y"]) == 4 else datetime.datetime.strptime(parts["y"], "%y").year
    day = datetime.datetime(year, int(parts["m"]), int(parts["d"]))
    if match[5] is None:
        return day
    clock = _CLOCK.fullmatch(match[5])
    if clock is None or int(clock[1]) > 24 or int(clock[2]) > 59:
        raise ValueError(match[5])
    hours = int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
    return day + datetime.timedelta(hours=hours, minutes=int(clock[2]), seconds=float(clock[3] or 0))


def _from_words(text: str) -> datetime.datetime:
    import pandas as pd

    # pandas would fill in a missing day or year, so both must be there.
    if not _MONTH.search(text) or len(re.findall(r"\d+", re.sub(r"\d+:[\d:.]+", "", text))) < 2:
        raise ValueError(text)
    with warnings.catch_warnings(action="ignore"):
        return pd.to_datetime(text, dayfirst=True).to_pydatetime()
