"""Measures and numbers in plain words, for readers who have not seen the manual."""

import math
import unicodedata

_SHARES = ("availability", "unavailability", "reliability", "mission_reliability", "production_availability")
_FAMILIES_OF_SHARES = (
    *("availability.", "unavailability.", "reliability.", "downtime.", "state.", "stage.", "criticality."),
    *("utilisation.", "fill_rate.", "empty.", "full."),
)
_LONG = 2.0  # years, from which on a time reads better in years
_MEASURES = {
    "pfd": "PFD",
    "pfh": "PFH",
    "cost_rate": "cost per {unit}",
    "unavailability": "share of time down",
    "failure_frequency": "system failures per {unit}",
    "outage_frequency": "outages per {unit}",
    "mean_time_to_failure": "mean time to the first system failure",
    "b10_life": "time by which a tenth fail (B10)",
    "mean_up_time": "mean time up",
    "mean_down_time": "mean outage",
    "expected_shortfall": "mean shortfall in capacity",
    "mission_reliability": "chance of no system failure",
    "total_cost": "cost over the horizon",
    "discounted_cost": "present value of the costs",
    "production": "mean production",
    "production_availability": "share of the wanted production",
}
_PARTS = {
    "cost_rate.corrective": "repairs after failure",
    "cost_rate.preventive": "preventive work",
    "cost_rate.inspection": "inspections",
    "cost_rate.operating": "time in costly states",
    "cost_rate.transitions": "changes of state",
    "cost_rate.lost_production": "lost production",
    "cost_rate.ownership": "owning the equipment",
    "cost_rate.purchase": "buying the equipment",
    "cost_rate.crew": "crews",
    "cost_rate.setup": "set-up",
    "cost_rate.shutdown": "shutdowns",
    "downtime.cause.work": "being worked on",
    "downtime.cause.inspection": "stopped for inspection",
    "downtime.cause.undetected": "failed, unnoticed",
    "downtime.cause.preparation": "job being prepared",
    "downtime.cause.crew": "waiting for a crew",
    "downtime.cause.shift": "waiting for a shift or access",
    "downtime.cause.shutdown": "planned shutdown",
    "downtime.cause.spare": "waiting for a spare",
    "downtime.cause.unrepaired": "left failed",
    "downtime.cause.degraded": "running degraded",
}
_FAMILIES = {
    "cost_rate.": "cost: {}",
    **{f"{level}.cost_rate.": "own cost of {}" for level in ("tag", "type", "parent")},
    **{f"{level}.failure_frequency.": "failures of {}" for level in ("type", "parent")},
    **{f"{level}.downtime.": "units out of service: {}" for level in ("type", "parent")},
    **{f"{level}.system_downtime.": "downtime due to {}" for level in ("type", "parent")},
    "cost.": "cost: {}",
    "downtime.cause.": "downtime: {}",
    "downtime.component.": "downtime due to {}",
    "availability.": "availability of {}",
    "mean_capacity.": "mean capacity of {}",
    "unavailability.": "time out of service: {}",
    "failure_frequency.": "failures of {}",
    "criticality.": "system failures due to {}",
    "stage.": "time in stage {}",
    "state.": "time in state {}",
    "utilisation.": "utilisation of {}",
    "waiting_time.": "wait for {}",
    "fill_rate.": "fill rate of {}",
    "stock.": "stock of {}",
    "backorders.": "backorders of {}",
    "level.": "mean level of {}",
    "empty.": "share of time that {} is empty",
    "full.": "share of time that {} is full",
    "reliability.mission_": "reliability of mission {}",
}
_CALENDAR = ("second", "minute", "hour", "day", "week", "month", "year", "cycle", "time unit")


def plural(unit: str) -> str:
    """Return "hours" for "hour". A unit that is not known, such as "km", stays as it is."""
    return f"{unit}s" if unit in _CALENDAR else unit


def singular(unit: str) -> str:
    """Return "hour" for "Hours", which a model may write too."""
    return plain if (plain := unit.lower().removesuffix("s")) in _CALENDAR else unit


def with_unit(label: str, unit: str) -> str:
    """Return the label of a time with its unit, if the model names one."""
    return label if unit == "time unit" else f"{label} ({plural(unit)})"


def per_year(unit: str) -> float | None:
    """Return how many of a time unit make a year, if it is a shorter unit of the calendar."""
    from sim.model.dates import days_in  # which --help must not wait for

    days = days_in(unit)
    return float(f"{365 / days:.15g}") if days and days < 365 else None


def in_years(length: float, unit: str) -> str:
    """Return "20 years" for a long time in a shorter unit of the calendar, and else nothing."""
    years = length / (per_year(unit) or math.inf)
    return f"{number(years, 3)} years" if _LONG <= years < math.inf else ""


def counted(count: float, noun: str) -> str:
    """Return "1 job" or "1,200 jobs"."""
    return f"{count:,.0f} {noun}{'s' * (count != 1)}"


def sentence(words: str) -> str:
    """Start words with a capital, unless they start with a key of the model."""
    return words if set(words.partition(" ")[0]) & set("._") else words[:1].upper() + words[1:]


def measure_words(name: str, unit: str = "time unit") -> str:
    """Say what a measure is, with its unit."""
    owner, _, cause = name.removeprefix("unavailability.").rpartition(".")
    if name.startswith("unavailability.") and owner and f"downtime.cause.{cause}" in _PARTS:
        return f"{owner}: {part_words('downtime.cause.', cause)}"
    for family, words in _FAMILIES.items():
        if name.startswith(family):
            return words.format(part_words(family, name.removeprefix(family)))
    words = _MEASURES.get(name, "").format(unit=unit) or name.replace("_", " ")
    return (
        with_unit(words, unit)
        if name in ("mean_up_time", "mean_down_time", "mean_time_to_failure", "b10_life")
        else words
    )


def is_measure(name: str) -> bool:
    """Say whether a name is that of a measure which has words of its own."""
    return name in _MEASURES or name.startswith(tuple(_FAMILIES))


def part_words(family: str, part: str) -> str:
    """Say what one part of a family of measures is, such as "spare" in "downtime.cause."."""
    return _PARTS.get(family + part, part)


def is_share(name: str) -> bool:
    """Say whether a measure reads best as a percentage."""
    return name in _SHARES or name.startswith(_FAMILIES_OF_SHARES)


def number(value: float, digits: int = 4) -> str:
    """Round to some significant digits, and write the result without an exponent where that stays short."""
    if not math.isfinite(value):
        return "never" if value == math.inf else str(value)
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value + 0.0:.{digits}g}"
    places = digits - 1 - math.floor(math.log10(abs(value)))
    text = f"{round(value, places):,.{max(places, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def format_cell(value: object) -> str:
    """Write a value for people: numbers to seven digits, and more where they lie just below 1."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    if 0.9 < value < 1.0:
        return f"{value:.{min(15, max(10, 4 - math.floor(math.log10(1.0 - value))))}g}"
    return f"{value:.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:.7g}"


def percent(share: float, digits: int = 3) -> str:
    """Write a share, with enough digits that one just short of 1 does not read as 100%."""
    nines = min(-math.floor(math.log10(1 - share)) - 1, 10) if 0.9 <= share < 1 else 0
    return f"{number(100 * share, max(digits, nines + 2))}%"


def amount(name: str, value: float) -> str:
    """Write the value of a measure."""
    return percent(value, 4) if is_share(name) else number(value)


def text_width(text: str) -> int:
    """Return the width of text in Latin letters, of which a Chinese or Japanese character takes two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def shortened(text: str, width: int) -> str:
    """Cut the middle out of long text. Names that start alike often differ at their end."""
    if text_width(text) <= width:
        return text
    cuts = (f"{text[: kept - kept // 3]}…{text[len(text) - kept // 3 :]}" for kept in range(width - 1, -1, -1))
    return next(cut for cut in cuts if text_width(cut) <= width)
