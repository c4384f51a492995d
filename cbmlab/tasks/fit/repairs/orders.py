"""What an export of work orders holds beside events: orders that never took place, and further lines of one order."""

import re

import numpy as np
import pandas as pd

from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import distinct, labels_in
from cbmlab.files.tables.roles import Roles

_STATUS = re.compile(r"stat(us|e)")
_VOID = ("cancelled", "canceled", "can", "void", "voided", "rejected", "deleted", "duplicate")
_ORDER = re.compile(r"(workorder|order|wo|notification|ticket|job)(no|nr|num|number|id)?")


def leave_out_void(roles: Roles) -> None:
    """Drop the orders that an unused status shows as never carried out."""
    for name in filter(lambda name: _STATUS.search(key(name)), roles.spare):
        if (void := roles.table.among(name, _VOID)).any():
            words = ", ".join(sorted(set(roles.table.text(name)[void])))
            roles.table = roles.table.drop(void, f"with the {name} {words}")


def check_costs(roles: Roles, cost: str) -> None:
    """Refuse to take the mean of costs in several currencies, and note those that are negative."""
    table = roles.table
    table.flag(table.numbers(cost, blank=0.0) < 0, "with a negative cost, which counts as unknown")
    for name in filter(lambda name: key(name) in ("currency", "curr", "ccy", "currencycode"), roles.spare):
        if len(labels_in(table, name)) > 1:
            raise roles.doubt(f"{cost} is in more than one {name}; convert it, or give --cost none")


def times_of_orders(roles: Roles, rows: pd.DataFrame) -> "pd.Series[float]":
    """Return each row's time: that of its order's first line, where an order has several."""
    table, times = roles.table, rows["time"]
    for name in filter(lambda name: _ORDER.fullmatch(key(name)), roles.spare):
        orders = np.where(table.missing(name), -1 - np.arange(len(table)), table.codes(name))
        # A kind of job is shared by units, or takes up most of the record; one order does neither.
        if distinct(table, name) == len(table) or rows["unit"].groupby(orders).nunique().max() > 1:
            continue
        first = times.groupby([orders, rows["failed"], rows["renewed"]]).transform("min")
        later = (times > first) & (rows["failed"] | rows["renewed"])
        if later.any() and (times - first)[later].median() < np.ptp(times) / 20:
            table.flag(later.to_numpy(), f"taken as further lines of an earlier {name}, and so as the same event")
            return times.where(~later, first)
    return times
