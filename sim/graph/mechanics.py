"""From a state graph to a walk that the engines can run."""

from sim.core.measures import Measure
from sim.core.mechanics import Mechanics, Process, rings
from sim.core.service import build_service, service_measures
from sim.core.setup import Setup
from sim.graph.lookout import WalkLookout
from sim.graph.rules import Exit, Place, Walk, finish, move_on, settle, start
from sim.model.graph import StateGraph, Transition
from sim.model.laws import INSTANT


def build_walk(graph: StateGraph, setup: Setup) -> Walk:
    """Build the walk, and name its measures."""
    number = {name: index for index, name in enumerate(graph.states)}
    exits = graph.exits()
    places = [
        Place(
            name=setup.word(name),
            slot=setup.slot(state.cost_rate, "operating"),
            up=state.up,
            planned=state.planned,
            capacity=state.output,
            exits=[_exit(transition, position, number, setup) for position, transition in enumerate(exits[name])],
        )
        for name, state in graph.states.items()
    ]
    service = build_service(setup, 0.0)
    cost_slot = setup.slot(float(any(transition.cost for transition in graph.transitions)), "transitions")
    can_be_down = not all(place.up for place in places)
    setup.measures += service_measures(service, setup.cost_measures(graph.discount_rate), can_be_down)
    setup.measures += [Measure(f"state.{name}", {places[number[name]].slot: 1.0}, kind="share") for name in number]
    walk = Walk(
        places=places,
        home=number[graph.start if setup.run.horizon is not None else _settled_start(graph)],
        timer=setup.timer(kind=0, order=0),
        presence=setup.gauge(places[0].slot),
        cost_slot=cost_slot,
        service=service,
        **setup.complete(graph.discount_rate),
    )
    setup.lookout = WalkLookout(graph, walk, setup.run.horizon)
    return walk


def _settled_start(graph: StateGraph) -> str:
    """Return where a long run begins: in the closed class, since the states before it count for nothing there."""
    settled, exits = graph.closed_classes()[0], graph.exits()
    if graph.start in settled:
        return graph.start
    return next(name for name in settled if all(transition.time != INSTANT for transition in exits[name]))


def _exit(transition: Transition, position: int, number: dict[str, int], setup: Setup) -> Exit:
    return Exit(
        clock=setup.sampler(transition.clock),
        stream=setup.stream(transition.from_, position),
        targets=[number[target] for target in transition.to],
        chances=list(transition.to.values()),
        cost=transition.cost,
    )


def wander(walk: Walk) -> Process:
    """Stay in each state until its first clock runs out."""
    while True:
        yield rings(walk.timer)
        move_on(walk, walk.timer)


def _processes(walk: Walk) -> list[Process]:
    return [wander(walk)]


GRAPH = Mechanics(build_walk, start, _processes, move_on, settle, finish, compiling_seconds=3.5)
