"""A measure's value, with its interval if it was estimated."""

from dataclasses import dataclass

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A value. `low` and `high` bound a 95% interval, and are None where the value is exact."""

    value: float
    low: float | None = None
    high: float | None = None
    standard_error: float | None = None

    def __float__(self) -> float:
        return self.value

    def to_dict(self) -> dict[str, float]:
        """Return the fields that have a value."""
        return {key: value for key, value in vars(self).items() if value is not None}
