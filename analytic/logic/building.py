"""From gates to a binary decision diagram for each module (Bryant 1986; Rauzy 1993)."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from operator import or_

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from analytic.errors import NoExactMethodError
from analytic.logic.diagram import Diagram, tabulate
from analytic.logic.gates import ALWAYS, NEVER, Gate, Logic
from analytic.logic.modules import TOP, below, split

MAX_NODES = 2**22  # made on the way
MAX_KEPT = 1_500_000
MAX_VARIABLES = 4000  # of one module: the library recurses as deep
_MAX_VOTING_STEPS = 1_000_000

# No order of the variables suits all logic. Each is that of a depth-first walk, which takes a gate's inputs by how
# many variables lie below them and how many gates use them. All are tried in little room before any gets more.
_Order = Callable[[int, int], tuple[int, int]]
_ORDERS: tuple[_Order, ...] = (
    lambda variables, users: (-variables, -users),
    lambda variables, users: (variables, -users),
    lambda variables, users: (0, 0),
)
_SMALLER_ROOMS = (2**15, 2**20)


def diagram_of(logic: Logic, outputs: Sequence[int], most_nodes: int = MAX_NODES) -> Diagram:
    """Return the diagram of some gates, or refuse once it outgrows its limits."""
    gates, modules = split(logic, outputs)
    inner_first = [number for number in below(gates, TOP) if number in modules or number == TOP]
    contents = {module: below(gates, module, modules) for module in reversed(inner_first)}
    for members in contents.values():
        if (width := sum(each in modules or each not in gates for each in members)) > MAX_VARIABLES:
            limit = f"the limit is {MAX_VARIABLES:,}"
            raise NoExactMethodError(f"{width:,} events are bound up with each other in one module; {limit}")
    votes = (gate.k * (len(gate.inputs) - gate.k + 1) for gate in gates.values() if gate.k and gate.kind == "vote")
    if sum(votes) > _MAX_VOTING_STEPS:
        raise NoExactMethodError("its voting gates are too wide for a decision diagram")
    for room in (*(room for room in _SMALLER_ROOMS if room < most_nodes), most_nodes):
        for order in _ORDERS:
            with suppress(DDMemoryError):
                return _Builder(room).diagram(logic.events, outputs, _ordered(gates, modules, contents, order))
    raise NoExactMethodError(f"its decision diagram outgrows the limit of {most_nodes:,} nodes in every order tried")


def _ordered(
    gates: Mapping[int, Gate], modules: set[int], contents: Mapping[int, list[int]], order: _Order
) -> Iterator[dict[int, Gate | None]]:
    """Yield each module's variables (as None) and gates, in the order of the walk."""
    for module, members in contents.items():
        own = {each: gates[each] for each in members if each == module or (each in gates and each not in modules)}
        users = Counter(each for gate in own.values() for each in gate.inputs)
        under = {each: 1 << bit for bit, each in enumerate(each for each in members if each not in own)}
        for number, gate in own.items():
            under[number] = reduce(or_, (under[each] for each in gate.inputs), 0)
        rank = {each: order(under[each].bit_count(), users[each]) for each in members}
        own = {number: Gate(gate.k, tuple(sorted(gate.inputs, key=rank.__getitem__))) for number, gate in own.items()}
        yield {each: own.get(each) for each in below(own, module)}


class _Builder:
    def __init__(self, room: int) -> None:
        self._manager = BDDManager(room, room // 4, 1)
        self._false, self._true = self._manager.false(), self._manager.true()
        # Nothing is ever collected, so the room bounds the work too, and a tree fits on every run or on none.
        self._kept: list[BDDFunction] = []

    def diagram(
        self, events: Sequence[int], outputs: Sequence[int], modules: Iterator[dict[int, Gate | None]]
    ) -> Diagram:
        walks = list(modules)
        variables = [each for walk in walks for each, gate in walk.items() if gate is None and each > ALWAYS]
        numbers = self._manager.add_vars(len(variables))
        known = {NEVER: self._false, ALWAYS: self._true}
        known |= {each: self._manager.var(number) for each, number in zip(variables, numbers, strict=True)}
        subjects: dict[int, int | BDDFunction] = {event: index for index, event in enumerate(events)}
        for walk in walks:
            for number, gate in walk.items():
                if gate is not None and number != TOP:
                    function = self._gate(gate, [known[each] for each in gate.inputs])
                    if known.setdefault(number, function) is not function:  # a module, known outside as a variable
                        subjects[number] = function
        tops = [known[output] for output in outputs]
        self._kept, known = [], {}
        if self._manager.num_inner_nodes() > MAX_KEPT:
            self._manager.gc()
            if (size := self._manager.num_inner_nodes()) > MAX_KEPT:
                raise NoExactMethodError(f"its decision diagram has {size:,} nodes; the limit is {MAX_KEPT:,}")
        return tabulate(self._false, self._true, len(events), [subjects[each] for each in variables], tops)

    def _gate(self, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
        inputs.sort(key=lambda function: -(function.node_level() or 0))  # from the bottom up, nothing is built twice
        if gate.kind != "vote":
            result = inputs[0]
            for function in inputs[1:]:
                result = result | function if gate.k == 1 else result & function
                self._kept.append(result)
            return result
        at_least = [self._true] + [self._false] * gate.k
        for taken, function in enumerate(inputs, 1):
            for votes in range(min(taken, gate.k), max(gate.k - len(inputs) + taken - 1, 0), -1):
                at_least[votes] = function.ite(at_least[votes - 1], at_least[votes])
                self._kept.append(at_least[votes])
        return at_least[gate.k]
