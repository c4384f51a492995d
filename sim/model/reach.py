"""What can be reached in a directed graph: the states of a diagram, or the junctions of a network."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np

Node = TypeVar("Node")


def reachable(start: Node, onward: Mapping[Node, Iterable[Node]]) -> set[Node]:
    """Return `start` and every node that some path from it leads to."""
    reached, frontier = {start}, [start]
    while frontier:
        fresh = set(onward.get(frontier.pop(), ())) - reached
        reached |= fresh
        frontier += fresh
    return reached


def closed_classes(onward: Mapping[Node, Iterable[Node]]) -> list[list[Node]]:
    """Return each set of nodes that all lead to each other and are never left. All keep the order of `onward`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    index = {node: position for position, node in enumerate(onward)}
    pairs = [(index[node], index[target]) for node, targets in onward.items() for target in targets]
    tails, heads = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    arcs = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(index), len(index)))
    labels = connected_components(arcs.tocsr(), connection="strong")[1]
    leaky = set(labels[tails[labels[tails] != labels[heads]]])
    classes: dict[int, list[Node]] = {}
    for node, label in zip(onward, labels, strict=True):
        if label not in leaky:
            classes.setdefault(int(label), []).append(node)
    return list(classes.values())
