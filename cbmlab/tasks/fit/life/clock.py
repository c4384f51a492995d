"""Ages in a table of lives: written as such, or as dates or years from which that of installation is taken."""

import re

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.dates import is_rough, is_year
from cbmlab.files.tables.roles import Roles, in_time_unit
from cbmlab.files.tables.series import is_calendar, read_ages
from cbmlab.files.tables.table import Mask
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.records import read_moment

_BEGINNING = re.compile(r"start|begin|inservice|manufactur|made|laid|fitted|birth|born|purchas|deploy|energi[sz]ed")
_SAME_YEAR = 1 / 3  # the mean time between two moments of one year


def find_installed(roles: Roles) -> None:
    """Find the dates from which age counts, before one of them can be taken for the time."""
    table = roles.table
    if roles.optional("installed", prefer=lambda name: is_calendar(table, name)) or not roles.is_open("installed"):
        return
    dated = [name for name in roles.spare if is_calendar(table, name)]
    begins = [name for name in dated if _BEGINNING.search(key(name))]
    if len(begins) == 1 and (len(dated) > 1 or any(is_calendar(table, name) for name in roles.chosen.values())):
        roles.guess("installed", begins[0])


class LifeClock:
    """Reads any column of times as ages. `column` is the one that shows how times are written."""

    def __init__(self, roles: Roles, options: Options, column: str) -> None:
        table, self._options = roles.table, options
        self.dated = is_calendar(table, column)
        if not self.dated and "installed" in roles.guessed:
            roles.withdraw("installed")
        self._installed = installed = roles.chosen.get("installed")
        if self.dated and installed is None:
            remedy = "name the dates of installation with --installed, or use fit repairs for work orders"
            raise roles.doubt(f"{column} holds dates, but a life is an age; {remedy}")
        for name in ("start", "end"):
            if options.given(name) and not self.dated:
                raise InputError(f"--{name} is for a table of dates; with ages, give each unit's age then in a column.")
        self._in_years = self.dated and table.holds_years(column)
        self.time_unit = options.time_unit or "year" if self._in_years else options.unit_of(table, column)

    def ages(self, table: Table, column: str, blank: float | None = None) -> Floats:
        """Return a column as ages, with `blank` for an empty cell."""
        if self._installed is None or (
            self.dated and not is_calendar(table, column) and not table.missing(column).all()
        ):
            return read_ages(table, column, blank)
        if self.dated:
            ages = self._since_new(table, table.dates(column, None if blank is None else np.nan))
        else:
            ages = read_ages(table, column, None if blank is None else np.nan) - table.numbers(self._installed)
        table.possible(~(ages < 0), column, f"it cannot come before {self._installed}")
        return ages if blank is None else np.where(np.isnan(ages), blank, ages)

    def entries(self, table: Table, column: str | None) -> Floats:
        """Return the age at which each unit came under watch."""
        entries = np.zeros(len(table))
        if column:
            table.flag(table.missing(column), f"with no {column} taken as watched from new")
            dated = self.dated and is_calendar(table, column)
            entries = self._at(table, table.dates(column, np.nan)) if dated else read_ages(table, column, 0.0)
        if self._options.start is not None:
            entries = np.fmax(entries, self._at(table, self._moment(table, "start")))
        return np.fmax(entries, 0.0)

    def at_end(self, table: Table, column: str) -> Floats:
        """Return the ages in a column, where an empty cell is a unit that ran until the records end."""
        running, end = table.missing(column), self._options.end
        if end is None:
            remedy = "if the unit still runs, give the date on which the records end with --end, or else remove the row"
            table.require(~running, column, remedy)
            return self.ages(table, column)
        so_far, later = self._at(table, self._moment(table, "end")), self.after_end(table, column)
        table.possible(
            ~(running | later) | (so_far >= 0), self._installed or column, f"it cannot come after --end, {end}"
        )
        table.flag(running, f"with no {column} counted as still running on {end}")
        table.flag(later, f"with a later {column} counted as still running on {end}")
        if not (running | later).any():
            table.note(f"every row has a {column}, so --end had no effect.")
        return np.where(running | later, so_far, self.ages(table, column, np.nan))

    def after_end(self, table: Table, column: str) -> Mask:
        """Return the rows whose day, month or year begins after --end."""
        if self._options.end is None:
            return np.zeros(len(table), dtype=bool)
        beyond = table.dates(column, np.nan) - np.floor(self._moment(table, "end")) - 1
        later: Mask = beyond >= 0
        later[later] = beyond[later] >= _half_periods(table.take(later), column)
        return later

    def note_short_records(self, table: Table, column: str, failed: Mask) -> None:
        """Warn where units are far older than the first failure on record, as when older failures were not kept."""
        if self.dated and self._installed and self._options.start is None and failed.sum() > 2:
            dates, oldest = table.dates(column, np.nan)[failed], table.dates(self._installed).min()
            if np.nanmin(dates) - oldest > 2 * (np.nanmax(dates) - np.nanmin(dates)):
                table.note(
                    "no failure is on record until long after the first units were installed. If the records began "
                    "later than that, give their first date with --start, or the fitted life is too long."
                )

    def _moment(self, table: Table, name: str) -> Floats:
        text = str(getattr(self._options, name))
        if self._in_years and is_year(text):  # it stands for its middle, as the table's years do
            text += "-07-02"
        return np.full(len(table), read_moment(name, text, table, "day", dated=True))

    def _at(self, table: Table, dates: Floats) -> Floats:
        """Return the ages on some dates, below zero for a unit that was installed later."""
        ages = self._since_new(table, dates)
        return (
            np.where(dates <= table.dates(self._installed or ""), np.minimum(ages, 0.0), ages)
            if self._in_years
            else ages
        )

    def _since_new(self, table: Table, dates: Floats) -> Floats:
        installed = self._installed or ""
        days = dates - table.dates(installed)
        if self._in_years and table.holds_years(installed):
            years = np.round(days / 365.25)
            return in_time_unit(365 * np.where(years == 0, _SAME_YEAR, years), self.time_unit or "year")
        if (early := (days <= 0) & (days >= -183)).any():
            # The unit was there by that date, so it came in the part of the period that lies before.
            half = _half_periods(table.take(early), installed)
            days[early] = np.where(days[early] + half > 0, (days[early] + half) / 2, days[early])
        return in_time_unit(days, self.time_unit or "day")


def _half_periods(table: Table, column: str) -> Floats:
    """Return by how many days each date, if it is only a year or a month, lies after the start of that."""
    return np.array([183 if is_year(text) else 16 * is_rough(text) for text in table.text(column)], dtype=float)
