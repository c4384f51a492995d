"""The measures of a safety function, and the bands of IEC 61508-1 (tables 2 and 3) that they fall in."""

from analytic.rounding import exceeds

SAFETY_MEASURES = ("pfd", "risk_reduction", "pfh")

_LIMITS = {"pfd": (1e-1, 1e-2, 1e-3, 1e-4), "pfh": (1e-5, 1e-6, 1e-7, 1e-8)}  # to stay below, for SIL 1 to 4


def sil_band(measure: str, value: float) -> int:
    """Return the highest SIL whose limit a "pfd" or a "pfh" is below, or 0."""
    return sum(bool(exceeds(limit, value)) for limit in _LIMITS[measure])
