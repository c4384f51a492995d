"""The order of events that fall on one instant."""

from sim.core.setup import Setup
from sim.core.world import Timer
from sim.plant import state

_ROWS = (
    (state.JOB_STEP, state.SIMPLE_REPAIR),
    (state.DELIVERY, state.LATE_START),
    (state.SHIFT_CHANGES, state.DEMAND_CHANGES, state.SHUTDOWN_ENDS),
    (*range(state.LIFE_ENDS, state.AGE_LIMIT + 1), state.SIMPLE_FAILURE),
    (state.COMMON_SHOCK,),
    (state.SHUTDOWN_STARTS,),
    (state.BLOCK_DUE,),
    (state.INSPECTION_DUE,),
    (state.REVIEW,),
    (state.OPPORTUNITY,),
    (state.DISPATCH,),
    (state.STORE_LIMIT,),
)
_ORDER = {kind: order for order, row in enumerate(_ROWS) for kind in row}


def new_timer(setup: Setup, kind: int, owner: int = 0, index: int = 0) -> Timer:
    """Add a timer in its row of the order."""
    return setup.timer(kind, _ORDER[kind], owner, index)
