"""The codes of timers, of the steps of a job, and of nodes."""

# The kinds of timer. Those up to AGE_LIMIT run on a unit's running time, and those up to JOB_STEP concern one unit.
(
    LIFE_ENDS,
    STAGE_FAILS,
    STAGE_ENDS,
    STAGE_RECOVERS,
    THRESHOLD_CROSSED,
    SHOCK_ARRIVES,
    HAZARD_STRIKES,
    COVARIATE_READ,
    AGE_LIMIT,
    BLOCK_DUE,
    INSPECTION_DUE,
    LATE_START,
    JOB_STEP,
    DISPATCH,
    SHIFT_CHANGES,
    DELIVERY,
    DEMAND_CHANGES,
    COMMON_SHOCK,
    OPPORTUNITY,
    SHUTDOWN_STARTS,
    SHUTDOWN_ENDS,
    STORE_LIMIT,
    REVIEW,
    SIMPLE_FAILURE,
    SIMPLE_REPAIR,
) = range(25)

# The steps of a job. It rests only in those that end in -ING.
NO_JOB, ORDERED, AWAITING_SPARE, SUPPLIED, PREPARING, PREPARED, QUEUEING, ASSIGNED, TRAVELLING, READY, WORKING = range(
    11
)

# The kinds of node. A whole sum is a parallel block of whole numbers, which differences can update without drift.
# A rated node has one member, and its second input is what it delivers while that works.
LEAF, SERIES, PARALLEL, WHOLE_SUM, K_OF_N, NETWORK, RATED = range(7)
