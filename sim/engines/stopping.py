"""Calling off work in other threads, which Ctrl-C does not reach."""

from concurrent.futures import CancelledError
from contextvars import ContextVar
from threading import Event

called_off: ContextVar[Event | None] = ContextVar("called_off", default=None)


def stop_if_called_off() -> None:
    """End this thread's task if nobody waits for it any more."""
    event = called_off.get()
    if event is not None and event.is_set():
        raise CancelledError
