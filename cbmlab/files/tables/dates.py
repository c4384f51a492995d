"""Dates in the usual spellings, as days since 1970. The order of day and month is proved, never guessed."""

import datetime
import re
import warnings

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from cbmlab.files.tables.cells import CellError

ORDERS = ("dmy", "mdy", "ymd")

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_SPREADSHEET_EPOCH = 25569  # the serial number of 1 January 1970
_ZEROS = np.array(
    ["0001-01-01", "1753-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1970-01-01"],
    dtype="datetime64[D]",
).astype(float)
_FAR = 20 * 365.0
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})\.?(?:[T, ]+(\d.*))?")
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)
_ZONE = re.compile(r"(.*\d:\d\d(?:[.,]\d+)?(?: ?[AaPp][Mm])?) ?(Z|[A-Z]{3,4})? ?(?:([-+])(\d\d?):?(\d\d)?)?")
# Only abbreviations that stand for one zone: CST and IST do not.
_HOURS_AHEAD = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9}
_HOURS_AHEAD |= {"AEST": 10, "AEDT": 11, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_YEAR = re.compile(r"(1[, ]?[89]\d\d|2[, ]?0\d\d)(?:[.,]00?)?")
_YEAR_AND_MONTH = re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d)|(?P<number>\d\d?)/(?P<later>\d{4})")
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)


def looks_like_date(text: str) -> bool:
    """Whether a cell is written as a date, rather than as a number that might stand for one."""
    numeric = _NUMERIC.fullmatch(text)
    worded = _MONTH.search(text) and re.search(r"\d", text)
    return bool((numeric and numeric[2] != " ") or worded or _middle_of_month(text))


def is_year(text: str) -> bool:
    """Whether a cell could be a year alone."""
    return bool(_YEAR.fullmatch(text))


def is_rough(text: str) -> bool:
    """Whether a date gives only a year or a month, and so stands for its middle."""
    return len(text) < 15 and (is_year(text) or _middle_of_month(text) is not None)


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
        orders = [order] if order else _plausible_orders(texts)
        unreadable = [text for text in texts if not any(_is_date(text, each) for each in orders)]
        complaint = "which is not a date like the others; write it as 2020-04-03"
        raise CellError(unreadable[0] if unreadable else texts[max(failures)], complaint, unreadable)
    for other in readings[1:]:
        if (differs := other != readings[0]).any():
            remedy = "give --date-order dmy, mdy or ymd"
            raise CellError(texts[differs.argmax()], f"and no row shows whether day or month comes first; {remedy}")
    return readings[0]


def stand_ins(days: Floats) -> NDArray[np.bool_]:
    """Return where a date is the zero of some program's calendar, and lies far from all the others."""
    zeros = np.isin(days, _ZEROS)
    others = days[~zeros & ~np.isnan(days)]
    if not zeros.any() or not len(others):
        return np.zeros(len(days), dtype=bool)
    dated = others.astype("int64").astype("datetime64[D]")
    are_years = bool((dated == dated.astype("datetime64[Y]")).mean() > 0.5)  # each written as 1 January
    is_far: NDArray[np.bool_] = others.min() - days > max(np.ptp(others), _FAR)
    return zeros & is_far & (not are_years)


def _plausible_orders(texts: list[str]) -> list[str]:
    matches = [match for text in texts if (match := _NUMERIC.fullmatch(text)) and len(match[1]) < 3]
    if all(match[2] == "." for match in matches):  # only those who put the day first write points
        return ["dmy"]
    short_years = all(match[2] == "-" and len(match[4]) < 3 for match in matches)
    return list(ORDERS if short_years else ORDERS[:2])


def _is_date(text: str, order: str) -> bool:
    try:
        _parse(text, order)
    except (ValueError, OverflowError):
        return False
    return True


def _middle_of_month(text: str) -> datetime.datetime | None:
    if parts := _YEAR_AND_MONTH.fullmatch(text):
        year, month = parts["year"] or parts["later"], int(parts["month"] or parts["number"])
    elif (parts := re.fullmatch(r"([a-z]{3})[a-z]{0,6}\.?[ -](\d{4})", text.lower())) and _MONTH.match(text):
        year, month = parts[2], _MONTH.pattern.split("|").index(parts[1]) + 1
    else:
        return None
    return datetime.datetime(int(year), month, 16, tzinfo=datetime.UTC) if is_year(year) and 0 < month < 13 else None


def _parse(text: str, order: str) -> datetime.datetime:
    if is_year(text):
        return datetime.datetime(int(re.sub(r"\D", "", text)[:4]), 7, 2, tzinfo=datetime.UTC)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EPOCH + datetime.timedelta(days=float(text.replace(",", ".")) - _SPREADSHEET_EPOCH)
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        if (zoned := _ZONE.fullmatch(text)) and zoned[1] != text and (zoned[2] or "Z") in _HOURS_AHEAD:
            offset = int(f"{zoned[3]}1") * (int(zoned[4]) + int(zoned[5] or 0) / 60) if zoned[3] else 0
            return _parse(zoned[1], order) - datetime.timedelta(hours=offset or _HOURS_AHEAD[zoned[2] or "Z"])
        numeric = _NUMERIC.fullmatch(text)
        moment = _from_numbers(numeric, order) if numeric else _middle_of_month(text) or _from_words(text)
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
