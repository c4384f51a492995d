"""What matters most to a system's unavailability: the importance of each unit, and the minimal cut sets."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from analytic.distributions import Floats
from analytic.errors import NoExactMethodError

if TYPE_CHECKING:
    from analytic.logic.diagram import Diagram

MOST_CUT_SETS = 10


class CutSet(NamedTuple):
    """Units that bring the system down if all are out, though no fewer of them would."""

    units: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class Ranking:
    """Each part is empty where the method cannot give it."""

    importance: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    cut_sets: tuple[CutSet, ...] = ()
    cut_set_count: int | None = None
    notes: tuple[str, ...] = ()

    def with_cut_sets(self, diagram: "Diagram", names: Sequence[str], chances: Floats) -> "Ranking":
        """Add the cut sets of a diagram whose events have these names and chances."""
        from analytic.logic.cut_sets import CutSets

        try:
            sets = CutSets(diagram)
        except NoExactMethodError as obstacle:
            return replace(self, notes=(*self.notes, f"The minimal cut sets are left out, since {obstacle}."))
        leading = [
            CutSet(tuple(names[event] for event in events), float(chances[list(events)].prod()))
            for events in sets.leading(chances, MOST_CUT_SETS)
        ]
        return replace(self, cut_sets=tuple(leading), cut_set_count=sets.count())


def importance_measures(usual: float, worst: float, best: float, gap: float, out: float) -> dict[str, float]:
    """Compare the unavailability with those if one unit is always out, and always at its best. `gap` lies between."""
    return {
        "birnbaum": gap,
        "criticality": gap * out / usual,
        "fussell_vesely": max(1.0 - best / usual, 0.0),
        "risk_achievement_worth": worst / usual,
        "risk_reduction_worth": usual / best if best else math.inf,
    }
