"""How long one of many solutions may take, so that a method can give up before it has done the work."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_most_effort = ContextVar("most_effort", default=math.inf)


class OutOfTimeError(Exception):
    """Unlike a refusal, this lets no other method try."""


@contextmanager
def within(effort: float) -> Iterator[None]:
    """Allow a solution very roughly so many seconds."""
    token = _most_effort.set(effort)
    try:
        yield
    finally:
        _most_effort.reset(token)


def expect(effort: float) -> None:
    """Raise `OutOfTimeError` if a solution of this effort is not allowed."""
    if effort > _most_effort.get():
        raise OutOfTimeError
