"""The errors that users are meant to read. Each message names the place, the value and the remedy."""

from analytic.legible import legible

OUT_OF_MEMORY = "the memory ran out; use fewer jobs, or a machine with more."


class _LegibleError(Exception):
    def __str__(self) -> str:
        return legible(super().__str__())  # messages quote what users wrote


class InputError(_LegibleError, ValueError):
    """A model, a data file or an argument cannot be used as given."""


class NoExactMethodError(InputError):
    """The model is sound, but something in it rules out every exact method."""


class InfeasibleError(_LegibleError):
    """No decision meets the limits; the message says which limit, and how near one can get."""


class BrokenRunError(_LegibleError, RuntimeError):
    """The run broke for a cause outside the input, such as a lost worker or a full disk."""
