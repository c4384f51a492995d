"""Does a simulation agree with exact values? One test for each measure, with one false-alarm rate for them all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from sim.estimating.estimate import Estimate
from sim.estimating.ratios import Ratio

Verdict = Literal["agree", "disagree", "inconclusive"]

FALSE_ALARM_RATE = 0.01
RESOLUTION = 0.2  # a test that would miss an error of this share has not shown agreement

_FEWEST_SIGHTINGS = 20
_ROUNDING = 1e-7  # allowed for the exact methods' quadrature
_WEIGHTY = ("failure_frequency.", "cost_rate.")
_TOTALS = ("availability", "unavailability", "cost_rate", "total_cost", "discounted_cost")
_HEADLINES = ("availability", "cost_rate", "reliability", "cost")


@dataclass(frozen=True)
class Check:
    """One measure, exact and simulated. The interval is the one that the test used."""

    exact: float
    simulated: Estimate
    verdict: Verdict


def check_measures(
    exact: Mapping[str, float], ratios: Mapping[str, Ratio], false_alarm_rate: float
) -> dict[str, Check]:
    """Test each measure that both sides have, sharing the false-alarm rate equally among them (Bonferroni)."""
    shared = [name for name in ratios if name in exact and math.isfinite(exact[name] + ratios[name].value)]
    shared = [name for name in shared if exact[name] or ratios[name].support or name in _HEADLINES]
    confidence = 1 - false_alarm_rate / max(len(shared), 1)
    checks = {name: _check(exact[name], ratios[name], confidence) for name in shared}
    unsettled = any(ratio.drift for ratio in ratios.values())
    # What was hardly seen adds nothing to the standard errors, yet may weigh much in the means.
    doubtful = any(ratio.main_doubt for ratio in ratios.values() if ratio.support) or any(
        name.startswith(_WEIGHTY) and exact[name] and is_rare(ratios[name]) for name in shared
    )
    for name, check in checks.items():
        allows_for_it = ratios[name].measure.kind == "count" or (name in _TOTALS and ratios[name].doubts)
        if unsettled or (check.verdict == "disagree" and doubtful and not allows_for_it):
            checks[name] = replace(check, verdict="inconclusive")
    return checks


def is_rare(ratio: Ratio) -> bool:
    """Say whether too few replications saw something for its weight to be known."""
    return ratio.support < min(_FEWEST_SIGHTINGS, ratio.replications)


def overall_verdict(checks: Mapping[str, Check]) -> Verdict:
    """Disagree if any measure does. Otherwise agree, provided that the headline measures were conclusive."""
    if any(check.verdict == "disagree" for check in checks.values()):
        return "disagree"
    headlines = [checks[name] for name in _HEADLINES if name in checks] or list(checks.values())
    informative = any(check.verdict == "agree" and check.exact not in (0, 1) for check in checks.values())
    settled = informative or all(check.verdict == "agree" for check in checks.values())
    return "agree" if headlines and settled and all(check.verdict == "agree" for check in headlines) else "inconclusive"


def _check(exact: float, ratio: Ratio, confidence: float) -> Check:
    if ratio.replications < 2:
        return Check(exact, Estimate(ratio.estimate().value), "inconclusive")
    return Check(exact, ratio.estimate(confidence), _verdict(exact, ratio, confidence))


def _verdict(exact: float, ratio: Ratio, confidence: float) -> Verdict:
    measure = ratio.measure
    expected = 1 - exact if measure.complement else exact
    slack = _ROUNDING * abs(expected) + (1e-14 if measure.kind == "share" else 0.0)
    if ratio.standard_error == 0 and abs(ratio.value - expected) <= slack and (expected == 0 or ratio.support):
        return "agree"
    if ratio.is_unseen and measure.kind not in ("share", "count"):
        return "inconclusive"  # an amount never seen has no bound
    # Few sightings make the interval itself unreliable, so only a gross difference then counts.
    sparse = ratio.support < _FEWEST_SIGHTINGS
    low, high = ratio.bounds(1 - (1 - confidence) * 1e-3 if sparse else confidence)
    if ratio.standard_error == 0 and ratio.support and low == high:
        # Every replication gave one value; a rare other outcome could still shift the mean a little.
        doubt = -math.log(1 - confidence) / ratio.replications * max(abs(ratio.value), abs(expected))
        return "inconclusive" if sparse or abs(ratio.value - expected) <= doubt else "disagree"
    if not low - slack <= expected <= high + slack:
        return "disagree"
    return "inconclusive" if sparse or high - low > 2 * RESOLUTION * abs(expected) else "agree"
