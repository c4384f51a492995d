"""The constant records that all copies of a component share, and the codes that rules switch on."""

import math
from typing import Any

from sim.core.records import constant, record
from sim.core.samplers import Sampler

# Why a unit is out. The last applies to the system alone.
CAUSES = ("work", "inspection", "undetected", "preparation", "crew", "shift", "spare", "unrepaired", "degraded")
WORK, INSPECTION, UNDETECTED, PREPARATION, CREW, SHIFT, SPARE, UNREPAIRED, DEGRADED = range(len(CAUSES))
SHUTDOWN = len(CAUSES)  # a further cause of the system's downtime, in plants that have shutdowns

# Why a job is done.
CORRECTIVE, ON_CONDITION, PREVENTIVE, OPPORTUNISTIC, INSPECTING = range(5)

WIENER, GAMMA, SHOCKS = range(3)

# How an inspection decides.
BY_THRESHOLD, BY_CHANCE, BY_REMAINING_LIFE, BY_PYTHON = range(4)

NONE = -1  # in place of an index


@constant
class StageDesign:
    """One stage. A component without stages has one, whose clocks never ring."""

    time: Sampler
    failure: Sampler
    recovery: Sampler
    capacity: float
    slot: int


@constant
class ProcessDesign:
    """One degradation process, with its level counted from new towards the threshold."""

    family: int
    name: int
    rate: float  # the drift, the shape rate or the shock rate
    spread: float = 0.0  # sigma, or the scale of gamma increments
    variation: float = 0.0  # the standard deviation, between units, of the drift or of that scale
    least_drift: float = 0.0
    exponent: float
    margin: float  # the level at which the unit fails
    noise_sd: float
    origin: float = 0.0  # a level, in the user's terms, is origin + direction * level
    direction: float = 1.0
    damage: Sampler
    fatal_size: float = math.inf
    fatal_chance: float = 0.0
    adds_to: int = NONE
    survival: list[float]  # for each level on a grid, the chance of surviving 0, 1, ... shocks
    survival_counts: int = 0
    repair: int = NONE  # the task that the remaining-life policy orders


@constant
class HazardDesign:
    """A proportional hazard, with a row for each joint state of the covariate."""

    shape: float
    scale: float
    interval: float
    reading_cost: float
    restores_parts: bool
    states: "list[CovariateState]"
    only_at_readings: bool
    has_limit: bool


@constant
class CovariateState:
    """One joint state of the covariates."""

    multipliers: list[float]
    onward: list[float]
    replacement_age: float


@constant
class EffectDesign:
    """What work achieves. A factor of 1 changes nothing."""

    new: bool
    minimal: bool
    restarts_interval: bool
    stage_after: list[int]  # empty if the stage is left alone
    renewed_modes: list[int]
    renewed_processes: list[int]
    age_factor: float
    whole_age: bool  # Kijima II rather than I
    lowered_processes: list[int]
    level_factor: float
    gamma_shape: float = 0.0  # positive for a truncated-gamma repair
    gamma_rate: float = 0.0
    gamma_rate_growth: float = 0.0
    repair_exponent: float = 0.0
    shock_exponent: float = 0.0


@constant
class JobDesign:
    """One kind of work, or the inspection."""

    purpose: int
    name: int
    durations: list[Sampler]  # for each stage
    costs: list[float]
    cost_slot: int
    stops_unit: list[bool]
    delay: Sampler
    people: int
    priority: int
    effect: EffectDesign


@constant
class Criterion:
    """A condition of a unit that calls for a task."""

    task: int
    above_stage: int = NONE
    process: int = NONE
    level: float = 0.0


@constant
class Lottery:
    """The chance of each task after an inspection in one stage."""

    tasks: list[int]
    chances: list[float]


@constant
class InspectionDesign:
    """When inspections fall, and how they decide."""

    intervals: list[Sampler]  # for each stage; empty on a calendar
    every: float
    next_at_risk: float
    min_intervals: list[float]
    miss_chance: float
    false_alarm_chance: float
    decides: int
    criteria: list[Criterion]
    lotteries: list[Lottery]
    risk: float
    windows: list[float]  # for each stage, the time over which the risk is taken
    max_repairs: int
    replacement: int
    policy: Any  # for a Python policy: the function, the task of each work, and the names of the processes


@constant
class Design:
    """What all copies of a component share."""

    stages: list[StageDesign]
    outage_slot: int  # the first of two rows of causes: stopped while sound, and failed
    failures_slot: int
    criticality_slot: int
    blame_slot: int
    ages_while_down: bool
    standby_ageing: float
    restarts_clocks: bool
    at_age: float
    every: float
    opportunity_age: float
    opportunity: Criterion | None


@record  # never changed, but a record lies beside its first unit in memory, and a constant far away
class SimpleDesign:
    """What the copies of a component share, if they only fail and are repaired."""

    life: Sampler
    repair: Sampler
    cost: float
    cost_slot: int
    up_slot: int
    down_slot: int
    failures_slot: int
    fault_name: int
    job_name: int


@constant
class RosterDesign:
    """Windows that repeat, with their dates in ticks."""

    changes: list[float]  # the openings and closings, in (0, period]
    period: int
    ticks_a_unit: float
    min_window: float
    overtime: bool
    offsets: int
