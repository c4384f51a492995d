"""The records of a plant whose history branches. Each branch has its own `Branch`; all else here they share."""

from sim.core.records import constant, record
from sim.core.samplers import Sampler
from sim.core.streams import Stream
from sim.core.world import FIRST_FREE_SLOT, Gauge, Timer
from sim.plant.design import NONE
from sim.plant.state import Crew, Fault, Member, Plant, Stock, Unit

FORK, SEQUEL = 1000, 1001  # kinds of timer
SIDE_STEPS = FIRST_FREE_SLOT  # the total of the steps that were not those of the plain history
MOST_STOPS = 4  # the totals after that hold the downtime with one planned stop, two, and so on to this many or more
MOST_NESTED = 40


@constant
class Threat:
    """One way for a unit to go out, or a common shock. It can be forced if it has a clock, or is a failed start."""

    unit: Unit | None = None
    clock: Timer | None = None
    fault: Fault | None = None
    post: int = NONE
    rate: float  # about how often
    stay: float  # and for how long, if it need not wait for others
    crew: int = NONE
    stock: int = NONE
    sequel_rate: float = 0.0  # positive if the plain history would hardly meet it


@constant
class Tail:
    """A duration's law in strata, which start at each whole cumulative hazard. A law with a greatest value has none."""

    law: Sampler
    starts: list[float]
    growths: list[float]  # of the importance, over that before the duration was drawn
    masses: list[float]  # chance times growth, summed from each stratum on, and then zero


@constant
class Post:
    """A unit's place in the structure. Its tails are, for each task: the delay, the journey, and work in each stage."""

    unit: Unit
    number: int
    row: int
    planned: int  # among the threats
    first: int  # of its own threats, which end with the planned one
    late: int  # the threat of its starting to age, in a warm-up
    tails: list[Tail]
    start_chance: float  # of failing when it is switched in
    struck_by: list[int]
    is_dated: bool  # whether all its stops follow the calendar
    boost: float  # on the chance of a planned stop: what must be met by trying often counts for more
    stopping: float  # the chance that an inspection leads to a stop
    prospect: float  # what moving its dates is worth, while they fall near no others
    exposure: float  # and what the chance is worth that its failure lasts into the stop of another


@constant
class Start:
    """A unit that may fail when a member of a standby block is switched in."""

    member: Member
    index: int  # among the member's units
    threat: int


@constant
class Partner:
    """Another unit's round, whose stops matter if they meet those of this one."""

    round: int
    blur: float  # of the gaps between their dates from which the stops meet next time
    spacing: float = 0.0  # both periods are multiples of this, if they keep step
    width: float = 1.0  # of the gaps from which the stops then meet sooner or later
    mean_chance: float = 0.0  # that they meet on one date, while they are in step
    trial_chance: float = 0.0  # the same for a failure that may put them in step, raised since that takes luck


@constant
class Round:
    """Stops of one unit that recur on dates, at an age, or after nearly equal intervals."""

    post: int
    timer: Timer
    is_by_calendar: bool
    span: float  # of the timer, once it starts afresh
    period: float
    stop: float
    share: float  # of the dates that bring a stop
    partners: list[Partner]
    can_fall_in_step: bool  # with one of them, by chance
    wanders: bool  # whether times drawn at random move its dates or theirs


@constant
class Depot:
    """A stock, with how fast it is drawn on and how long an order takes."""

    stock: Stock
    usage: float
    lead_time: float
    tail: Tail


@constant
class Workshop:
    """A crew, with the mean time for which a job in its queue holds up the next."""

    crew: Crew
    service: float


@constant
class Blockage:
    """Failures whose repairs would keep a crew from its other jobs for far longer than those take."""

    crew: int
    people: int
    time: float
    rate: float
    threats: list[int]


@constant
class Chart:
    """What can stop the system. The decision diagram's rows are false, true, each unit, and then its nodes."""

    threats: list[Threat]
    posts: list[Post]
    depots: list[Depot]
    workshops: list[Workshop]
    blockages: list[Blockage]
    starts: list[Start]
    rounds: list[Round]
    storms: list[int]  # among the threats
    threat_of: list[int]  # for each timer's rank
    tests: list[int]
    highs: list[int]
    lows: list[int]
    outputs: list[int]
    calm: list[float]  # each threat's gain while no unit is out, and then the importance; empty if they vary

    # Room to work in.
    chances: list[float]
    slopes: list[float]
    returns: list[float]  # how long until each unit is back
    stays: list[float]
    waits: list[float]
    dates: list[float]  # how long until each round's next stop
    prospects: list[float]  # the gain if each unit failed, from the meetings that it might then join


@constant
class Harvest:
    """What the branches of one replication add up to."""

    slots: list[int]  # the totals that grow only while the system is down
    scores: list[float]  # for each of those, and then for their discounted cost
    centre: list[float]  # usual totals, from which the weighted ones are counted
    totals: list[float]
    steps: list[float]  # of the plain history, and of the rest


@record
class Branch:
    """One history. `weight` counts for the totals of the system's outages, and `share` for all others."""

    depth: int = 0
    weight: float = 1.0
    share: float = 1.0
    aim: float  # the weight times the importance that a new branch should have
    floor: float = -1.0  # the importance at which it ends
    revival: float = -1.0  # where positive, other branches stand in for it until the importance is down to this

    rang: Timer | None = None
    dispatched_at: int = -1  # the instant
    is_settled: bool = True
    is_reviewed: bool = True
    importance: float = 0.0
    lasting: float = 0.0  # the part of it that comes from units being in step
    drifting: float = 0.0  # and of that, the part whose outcome the lengths of their stops will decide
    gains: list[float]  # in importance, if each threat came true
    drawn: list[float]  # the last wait seen of each unit's job, and then of each delivery

    # The forks that are planned until the next event.
    fork_timer: Timer
    sequel_timer: Timer
    stream: Stream
    fork_rate: float = 0.0
    sequel_rate: float
    timed_rate: float = 0.0  # that for which the timer was set
    to_next_fork: float = 0.0  # as a share of the gap between two
    child_aim: float = 0.0
    child_floor: float = 0.0

    # Those still to be made for the duration that was just drawn.
    brood: int = 0
    brood_timer: Timer | None = None
    brood_tail: Tail | None = None
    brood_stratum: int = 0
    brood_weight: float = 0.0
    brood_mark: int = 0

    is_counting: bool
    scored: list[float]
    loss: float = 0.0  # the discounted cost of outages so far
    loss_rate: float = 0.0
    loss_since: float = 0.0


@record
class BranchingPlant(Plant):
    """A plant, with the branch of its history that is being followed."""

    branch: Branch
    chart: Chart
    harvest: Harvest
    overlap: Gauge  # the downtime with planned stops, by their number
    prices_shortfall: bool  # whether a shortfall is an outage
