"""The accounts of buying and owning equipment, which no event changes."""

from sim.core.setup import Setup
from sim.model.ownership import owned_in
from sim.model.system import Model


def open_ownership_accounts(model: Model, setup: Setup) -> None:
    """Pay each price, and let each standing cost run."""
    for name, purchase, standing in owned_in(model):
        subject = setup.subject(name)
        if purchase:
            setup.prepay(setup.slot(1.0, "purchase", name), purchase, subject)
        if standing:
            setup.gauge(setup.slot(standing, "ownership", name), 1.0, subject)
