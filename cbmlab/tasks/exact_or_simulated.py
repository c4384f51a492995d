"""The `by` of the tasks that can take either exact or simulated values."""

from analytic.errors import InputError
from sim.model.spec import show


def check_way(by: str | None) -> None:
    """Refuse an unknown way of evaluating a model."""
    if by not in (None, "exact", "simulation"):
        raise InputError(f'by is {show(by)}; it must be "exact" or "simulation".')


def unused(**settings: object) -> list[str]:
    """Return a note if settings for a simulation were given, but the values are exact."""
    given = " and ".join(name for name, value in settings.items() if value is not None)
    return [f'The values are exact, so {given} had no effect; set by to "simulation" to simulate.'] if given else []
