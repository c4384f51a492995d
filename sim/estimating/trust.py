"""Notes on how far a simulation's intervals can be trusted."""

from collections.abc import Mapping

from sim.core.contingencies import Contingency
from sim.estimating.ratios import Ratio, Tally

_MAIN = ("cost_rate", "unavailability")
_VERY_SKEWED = 0.3


def trust_notes(tally: Tally) -> list[str]:
    """Return what a reader of these estimates should know: what was hardly seen, and whether the start still shows."""
    if tally.count == 1:
        return ["One replication gives no intervals."]
    ratios = tally.ratios()
    notes = [*_unseen(ratios), *_hardly_seen(ratios), *_drifting(ratios)]
    if tally.cut_short:
        notes.append(f"{tally.cut_short} replications were stopped before their last renewal; renewals are rare here.")
    if tally.is_from_old_sums:
        notes.append(
            "The checkpoint was begun by an earlier release, whose sums are too few for the intervals to allow for "
            "skew and rare events. Use a new folder to have them do so."
        )
    return notes


def _unseen(ratios: Mapping[str, Ratio]) -> list[str]:
    failures, downtime = ratios.get("failure_frequency"), ratios.get("unavailability")
    if failures and failures.is_unseen:
        return [
            "No system failure was seen, so what depends on one has only a one-sided bound, and the estimated costs "
            "leave it out. Run more replications, or try solve."
        ]
    if downtime and downtime.is_unseen:
        return ["No downtime was seen, so the availability has only a one-sided bound."]
    return []


def _hardly_seen(ratios: Mapping[str, Ratio]) -> list[str]:
    widened: dict[str, dict[str, None]] = {}
    skewed = []
    for ratio in (ratios[name] for name in _MAIN if name in ratios):
        if ratio.is_unseen and ratio.measure.kind == "share":  # which has a note of its own
            continue
        if cause := ratio.main_doubt:
            widened.setdefault(_how_seen(cause), {})[ratio.measure.name] = None
        elif abs(ratio.skew) > _VERY_SKEWED:
            skewed.append(ratio.measure.name)
    notes = [
        f"{event[0].upper()}{event[1:]}, and would weigh much in {' and '.join(names)}. The intervals are widened to "
        "allow for it; more replications would narrow them."
        for event, names in widened.items()
    ]
    if skewed:
        notes.append(
            f"A few replications weigh much in {' and '.join(skewed)}. The intervals are widened to allow for it; "
            "more replications would narrow them."
        )
    return notes


def _how_seen(event: Contingency) -> str:
    if event.seen is None:
        return f"{event.name} is too rare for this run to show"
    if not event.seen:
        return f"{event.name} was never seen"
    return f"{event.name} was seen in only {event.seen} replication{'s' * (event.seen > 1)}"


def _drifting(ratios: Mapping[str, Ratio]) -> list[str]:
    names = [name for name, ratio in ratios.items() if ratio.drift and not ratio.measure.complement]
    if not names:
        return []
    return [
        f"The run had not settled after its warm-up: early and late values of {', '.join(names[:3])}"
        f"{', ...' * (len(names) > 3)} differ. Their intervals are widened by as much, but the long run may lie "
        "further off still. Give a longer warm_up and length, or a horizon."
    ]
