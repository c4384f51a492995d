"""Splitting logic into modules: gates that share nothing with the rest, and so act as single events."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import count

from analytic.logic.gates import Gate, Logic

TOP = -1  # a gate whose inputs are the outputs wanted; it is never evaluated
_WIDEST = 64  # independent inputs of one module, so that no diagram is needlessly deep


def split(logic: Logic, outputs: Sequence[int]) -> tuple[dict[int, Gate], set[int]]:
    """Return equivalent gates for the outputs, and those of them that are modules."""
    gates = _flattened({**logic.gates, TOP: Gate(0, tuple(outputs))})
    modules = _modules(gates)
    _gather(gates, modules, logic.size)
    return gates, modules


def below(gates: Mapping[int, Gate], top: int, stop: set[int] | frozenset[int] = frozenset()) -> list[int]:
    """Return a gate and all below it, depth first and each after its inputs, without entering the gates `stop`."""
    found, seen, path = [], {top}, [(top, iter(gates[top].inputs))]
    while path:
        for each in path[-1][1]:
            if each not in seen:
                seen.add(each)
                if each in gates and each not in stop:
                    path.append((each, iter(gates[each].inputs)))
                    break
                found.append(each)
        else:
            found.append(path.pop()[0])
    return found


def _flattened(gates: dict[int, Gate]) -> dict[int, Gate]:
    """Merge an and or an or gate into the only gate that uses it, if that is of the same kind."""
    used = [number for number in below(gates, TOP) if number in gates]
    users = Counter(each for number in used for each in gates[number].inputs)
    flat, merged = {}, set()
    for number in (number for number in reversed(used) if number not in merged):
        gate = flat[number] = gates[number]
        if number == TOP or gate.kind == "vote":
            continue
        inputs, waiting = dict[int, None](), list(reversed(gate.inputs))
        while waiting:
            each = waiting.pop()
            if users[each] == 1 and each in gates and gates[each].kind == gate.kind:
                merged.add(each)
                waiting += reversed(gates[each].inputs)
            else:
                inputs[each] = None
        flat[number] = Gate(1 if gate.kind == "or" else len(inputs), tuple(inputs))
    return flat


def _modules(gates: Mapping[int, Gate]) -> set[int]:
    """A gate is a module if a depth-first walk meets all below it only while inside it (Dutuit and Rauzy 1996)."""
    clock = count(1)
    first, last, left = {TOP: 0}, {TOP: 0}, dict[int, int]()
    path = [(TOP, iter(gates[TOP].inputs))]
    while path:
        for each in path[-1][1]:
            last[each] = next(clock)
            if first.setdefault(each, last[each]) == last[each] and each in gates:
                path.append((each, iter(gates[each].inputs)))
                break
        else:
            left[path.pop()[0]] = next(clock)
    modules = set()
    for number, leaving in left.items():  # inner gates first; their dates come to cover all below them
        earliest = min((first[each] for each in gates[number].inputs), default=1)
        latest = max((last[each] for each in gates[number].inputs), default=0)
        if first[number] < earliest and latest < leaving:
            modules.add(number)
        first[number], last[number] = min(first[number], earliest), max(last[number], latest)
    return modules


def _gather(gates: dict[int, Gate], modules: set[int], free: int) -> None:
    """Make one module of events and modules that always stand together, in gates of one kind."""
    users = defaultdict(list)
    for number, gate in gates.items():
        for each in gate.inputs:
            if each in modules or each not in gates:
                users[each].append(number)
    together = defaultdict(list)
    for each, numbers in users.items():
        if TOP not in numbers and {gates[number].kind for number in numbers} in ({"or"}, {"and"}):
            together[tuple(numbers)].append(each)
    replaced, unused = dict[int, int](), count(free)
    for (user, *_), members in together.items():
        is_or, tier = gates[user].kind == "or", members
        while len(tier) > 1:
            bundles = {next(unused): tuple(tier[at : at + _WIDEST]) for at in range(0, len(tier), _WIDEST)}
            gates |= {number: Gate(1 if is_or else len(inputs), inputs) for number, inputs in bundles.items()}
            modules.update(bundles)
            tier = list(bundles)
        replaced |= dict.fromkeys(members, tier[0])
    for number in {number for numbers, members in together.items() if len(members) > 1 for number in numbers}:
        inputs = tuple(dict.fromkeys(replaced.get(each, each) for each in gates[number].inputs))
        gates[number] = Gate(1 if gates[number].kind == "or" else len(inputs), inputs)
