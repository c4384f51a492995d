"""Random structures that share units and blocks, and their measures by brute force on the model's plain data."""

import itertools
import math
import random
from collections import defaultdict

from builders import exponential

KINDS = ("series", "parallel", "k_of_n")


def random_shared_model(seed, units=6, blocks=4, capacities=(1,), ratings=(None,), demand=None):
    """Return exponential units under named blocks, each of which draws on any units and earlier blocks."""
    draw = random.Random(seed)
    components = {
        f"u{number}": {
            "life": exponential(draw.choice([2, 3, 5])),
            "corrective": {"duration": exponential(draw.choice([1, 2]))},
            "capacity": draw.choice(capacities),
        }
        for number in range(units)
    }
    named, unused = {}, set(components)

    def block(members):
        kind, rating = draw.choice(KINDS), draw.choice(ratings)
        unused.difference_update(members)
        votes = {"k": draw.randint(1, len(members))} if kind == "k_of_n" else {}
        return {kind: members} | votes | ({"capacity": rating} if rating else {})

    for number in range(blocks):
        named[f"b{number}"] = block(draw.sample([*components, *named], draw.randint(2, 3)))
        unused.add(f"b{number}")
    system = {"structure": block(sorted(unused | {"b0"}))} | ({"demand": demand} if demand else {})
    return {"components": components, "blocks": named, "system": system}


def capacity_of(model, member, failed):
    """Return the capacity of a name or a block while the units `failed` are out."""
    if isinstance(member, str) and member in model["components"]:
        return 0 if member in failed else model["components"][member].get("capacity", 1)
    block = model["blocks"][member] if isinstance(member, str) else member
    kind = next(kind for kind in KINDS if kind in block)
    parts = [capacity_of(model, each, failed) for each in block[kind]]
    capacity = min(parts) if kind == "series" else sum(parts) * (sum(map(bool, parts)) >= block.get("k", 1))
    return block.get("capacity", capacity) if capacity else 0


def is_up(model, failed):
    """Say whether the system is up."""
    return capacity_of(model, model["system"]["structure"], failed) >= model["system"].get("demand", 1e-9)


def brute_force(model, time=math.inf, held=None):
    """Return the measures at one time, by going through every state. `held` fixes some units' chances of being out."""
    rates, out = {}, {}
    for name, unit in model["components"].items():
        rates[name], repair = 1 / unit["life"]["mean"], 1 / unit["corrective"]["duration"]["mean"]
        out[name] = rates[name] / (rates[name] + repair) * -math.expm1(-(rates[name] + repair) * time)
    out |= held or {}
    measures = defaultdict(float)
    for state in itertools.product([False, True], repeat=len(out)):
        failed = set(itertools.compress(out, state))
        chance = math.prod(out[name] if name in failed else 1 - out[name] for name in out)
        for label, member in {"": model["system"]["structure"], **{f".{b}": b for b in model["blocks"]}}.items():
            needed = 1e-9 if label else model["system"].get("demand", 1e-9)
            capacity = capacity_of(model, member, failed)
            measures[f"mean_capacity{label}"] += chance * capacity
            measures[f"unavailability{label}"] += chance * (capacity < needed)
            for name in out:
                fatal = capacity >= needed > capacity_of(model, member, failed | {name})
                measures[f"failure_frequency{label}"] += chance * rates[name] * fatal
    return dict(measures)
