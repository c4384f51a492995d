"""What leads the results of a safety function: its measures, and the SIL bands that they fall in."""

from collections.abc import Mapping
from typing import Any

from cbmlab.output.wording import number
from sim.estimating.estimate import Estimate
from sim.model.safety import sil_band

Measures = Mapping[str, Estimate]

SCOPE = (
    "This is only the probabilistic part of IEC 61508 and 61511: a SIL also needs hardware fault tolerance and "
    "systematic capability, which are not assessed here."
)


def safety_verdict(measures: Measures, *, simulated: bool) -> str:
    """Return a sentence on the PFD and one on the PFH."""
    pfd, pfh = measures["pfd"], measures["pfh"]
    bands = _bands(measures, simulated)
    reduction = f", a risk reduction of {number(1 / pfd.value, 3)}" if pfd.value else ""
    return (
        f"PFD {_figure(pfd)}{reduction}: {_in_words(bands['sil_low_demand'])} for low demand. "
        f"PFH {_figure(pfh)}: {_in_words(bands['sil_high_demand'])} for high demand."
    )


def safety_scope(*, simulated: bool) -> str:
    """Return what the bands do and do not say."""
    return "Each band is that of the interval's worse end. " * simulated + SCOPE


def safety_lead(measures: Measures, *, simulated: bool) -> str:
    """Return the lines that come before a headline; none unless the measures are those of a safety function."""
    if "pfd" not in measures:
        return ""
    return f"{safety_verdict(measures, simulated=simulated)}\n{safety_scope(simulated=simulated)}\n"


def safety_contents(measures: Measures, *, simulated: bool) -> dict[str, Any]:
    """Return the bands for JSON: 0 for none, and None where a single run gives no interval to judge by."""
    return {"safety": {**_bands(measures, simulated), "scope": SCOPE}} if "pfd" in measures else {}


def _bands(measures: Measures, simulated: bool) -> dict[str, int | None]:
    def band(name: str) -> int | None:
        worst = measures[name].high if simulated else measures[name].value
        return None if worst is None else sil_band(name, worst)

    return {"sil_low_demand": band("pfd"), "sil_high_demand": band("pfh")}


def _in_words(band: int | None) -> str:
    if band is None:
        return "one run gives no band"
    return f"in the band of SIL {band}" if band else "no SIL is shown"


def _figure(estimate: Estimate) -> str:
    ends = "" if estimate.low is None or estimate.high is None else f" ({estimate.low:.2e} to {estimate.high:.2e})"
    return f"{estimate.value:.2e}{ends}"
