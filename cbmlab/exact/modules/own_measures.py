"""The measures of components, blocks, crews and stocks, which are sums over the modules."""

from collections.abc import Mapping

from cbmlab.exact.modules.accounts import Account
from cbmlab.exact.modules.splitting import Module
from sim.model.system import Model

_MEANS_OVER_COPIES = ("availability", "unavailability", "failure_frequency", "mean_capacity", "stage")


def share_of(model: Model, module: Module, account: Account) -> float:
    """Return the weight of one copy of a module in an account of the whole model."""
    family, _, subject = (account if isinstance(account, str) else "").partition(".")
    if family not in _MEANS_OVER_COPIES:
        return 1.0
    own = {name: each.count / model.components[name].count for name, each in module.model.components.items()}
    own |= {name: each.count / model.blocks[name].count for name, each in module.model.blocks.items()}
    return own[max((name for name in own if f"{subject}.".startswith(f"{name}.")), key=len)]


def own_measures(model: Model, rates: Mapping[Account, float]) -> dict[str, float]:
    """Return the measures, given the mean rate of each account."""
    measures = {account: rate for account, rate in rates.items() if isinstance(account, str)}
    standing = sum(crew.size * crew.standing_cost_rate for crew in model.crews.values())
    measures["cost_rate.crew"] = measures.get("cost_rate.crew", 0.0) + standing
    for name in model.blocks:
        measures.setdefault(f"availability.{name}", 0.0)
    ratios = [("waiting_time", "queue", "jobs", name) for name in model.crews]
    ratios += [("fill_rate", "filled", "requests", name) for name in model.spares]
    for family, above, below, name in ratios:
        if rates.get((below, name)):
            measures[f"{family}.{name}"] = rates.get((above, name), 0.0) / rates[below, name]
    return measures
