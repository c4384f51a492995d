"""How large a chain may be. That depends on whether one answer is wanted, or one of many."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from analytic.ctmc.transient import SMALL
from analytic.errors import NoExactMethodError
from cbmlab.exact.method import refuse

Result = TypeVar("Result")

MAX_STATES, MAX_CALENDAR_STATES = 1_200_000, 250_000
QUICK_STATES, QUICK_CALENDAR_STATES = 20_000, SMALL


@dataclass
class _Patience:
    waits: bool
    would_help: bool = False


_patience: ContextVar[_Patience | None] = ContextVar("patience", default=None)


class Limit:
    """The most states of one chain: `most`, or fewer unless the caller waits for large chains."""

    def __init__(self, most: int, *, on_calendar: bool) -> None:
        self._most = min(most, MAX_CALENDAR_STATES) if on_calendar else most
        self._quick = QUICK_CALENDAR_STATES if on_calendar else QUICK_STATES

    def check(self, size: int) -> None:
        """Refuse a chain that has at least so many states, if that is too many."""
        if size > self._most:
            least = f"{size:,}" if size < 1e15 else f"10^{math.floor(math.log10(size))}"
            refuse(f"the chain has more than {self._most:,} states, which is the limit: it has at least {least}")
        if size > self._quick:
            require_patience(
                f'the chain has more than {self._quick:,} states; solve or by = "exact" take {self._most:,}'
            )


def require_patience(obstacle: str) -> None:
    """Refuse what is slow, unless the caller waits for a last resort."""
    patience = _patience.get() or _Patience(waits=False)
    if not patience.waits:
        patience.would_help = True
        refuse(obstacle)


def patiently(attempt: Callable[[], Result]) -> Result:
    """Return what an attempt gives. If it is refused and a chain was too large, allow large ones and try again.

    So a large chain is a last resort, and never holds up a model that a quicker method solves.
    """
    if _patience.get() is not None:
        return attempt()
    with large_chains(allowed=False) as patience:
        try:
            return attempt()
        except NoExactMethodError:
            if not patience.would_help:
                raise
    with large_chains(allowed=True):
        return attempt()


@contextmanager
def large_chains(*, allowed: bool) -> Iterator[_Patience]:
    """Allow large chains or forbid them, also to whatever would otherwise be patient."""
    patience = _Patience(allowed)
    token = _patience.set(patience)
    try:
        yield patience
    finally:
        _patience.reset(token)
