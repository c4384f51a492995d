"""Falls in capacity that come at an instant, such as planned stops on one date in several modules.

The system's chance of being down is linear in each module's chances. So what they add to it together is the integral of
the product rule along the straight line from before the falls to after them, which Gauss's rule gives exactly.
"""

from collections.abc import Mapping

import numpy as np

from analytic.distributions import Floats
from analytic.piecewise import distinct, rule_of
from analytic.rounding import TOLERANCE
from cbmlab.exact.method import refuse
from cbmlab.exact.modules.accounts import WORK_ENDS, Solved
from cbmlab.exact.modules.splitting import Module
from cbmlab.exact.structure.composition import Service

MAX_TOGETHER = 200  # copies of modules
_FAINT = 1e-11


def falls_at_instants(
    service: Service, solved: Mapping[Module, Solved], span: float, kinds: dict[str | None, int]
) -> tuple[Floats, Floats, dict[Module, Floats], dict[Module, Floats]]:
    """Return times and their weights, and at each the chances of every module's levels and the drifts between them."""
    own = {module: each.course.instants_until(span) for module, each in solved.items()}
    with_falls = (
        own[module].times[own[module].lumps[:, list(each.falls)].any(axis=1)] for module, each in solved.items()
    )
    dates = distinct(np.concatenate(list(with_falls)))
    dates = dates[dates > 0]  # being down from the start is no outage
    before, lumps = {}, {}
    falling, failing, rising, both = np.zeros((4, len(dates)))
    for module, each in solved.items() if len(dates) else ():
        times, amounts, earlier, later = own[module]
        at = np.minimum(np.searchsorted(dates * (1 + 4 * TOLERANCE), times), len(dates) - 1)
        meets = np.abs(dates[at] - times) <= 4 * TOLERANCE * times
        rows, first, last = np.zeros((len(dates), len(each.accounts))), each.course.at(dates), each.course.at(dates)
        np.add.at(rows, at[meets], amounts[meets])
        first[at[meets][::-1]], last[at[meets]] = earlier[meets][::-1], later[meets]
        before[module], lumps[module] = each.chances(first), each.drifts(rows, kinds)
        falls, copies = np.abs(lumps[module]).max(axis=0) > _FAINT, len(module.places)
        rises = np.abs(each.chances(last) - before[module] - lumps[module].sum(axis=1)).max(axis=0) > _FAINT
        if WORK_ENDS in each.accounts and (falls[0] & (rows[:, each.accounts.index(WORK_ENDS)] > _FAINT)).any():
            refuse(f"planned work on {module.place} can start at the very instant at which other work on it ends")
        falling, failing = falling + copies * falls.any(axis=0), failing + copies * falls[1:].any(axis=0)
        rising, both = rising + copies * rises, both + copies * (rises & falls.any(axis=0))
    against = falling * rising > both  # one module falls while another rises
    if ((failing > 0) & (against | (falling > 1))).any():
        refuse("a module can fail at the very instant at which another changes, so that the order of ties matters")
    if against.any() and not all(group.block.series or len(group.members) == 1 for group in service.layout.groups()):
        refuse("a module can stop at the very instant at which one beside it comes back")
    if (together := int(falling.max(initial=1))) > MAX_TOGETHER:
        refuse(f"more than {MAX_TOGETHER} modules can stop at one instant")
    nodes, weights, *_ = rule_of((together + 1) // 2)
    along = np.outer(falling > 1, nodes)
    return (
        np.repeat(dates, len(nodes)),
        np.tile(weights, len(dates)),
        {
            module: np.maximum(chances[..., None] + lumps[module].sum(axis=1)[..., None] * along, 0.0).reshape(
                len(chances), -1
            )
            for module, chances in before.items()
        },
        {module: np.repeat(drifts, len(nodes), axis=-1) for module, drifts in lumps.items()},
    )
