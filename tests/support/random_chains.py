"""Seeded random plants whose times are all exponential, instant or on the calendar."""

import random

from cbmlab import Exponential, Model


def random_chain(seed):
    """Return a small plant that mixes crews, stocks, stages, shocks, standby and machines."""
    dice = random.Random(seed)

    def maybe(chance, **keys):
        return keys if dice.random() < chance else {}

    def time(mean):
        return Exponential(mean=mean * dice.uniform(0.5, 2))

    def work(**more):
        crew = maybe(0.7, crew="crew", priority=dice.choice([0, 0, 1]), people=dice.choice([1, 1, size]))
        return {"duration": dice.choice([0, time(5), time(5), time(5)]), "cost": dice.randint(1, 9), **crew, **more}

    def component(count):
        keys = {"count": count, "life": time(80), "capacity": dice.choice([1, 1, 2]), "downtime_cost_rate": 1}
        keys["corrective"] = work(**maybe(0.2, delay=time(2)), **maybe(0.25, spare="parts"))
        keys |= maybe(0.2, ages_while_down=False) | maybe(
            0.2, opportunistic=work(when=dice.choice(["system", "neighbour"]))
        )
        if dice.random() < 0.2:
            del keys["life"], keys["capacity"]
            keys["stages"] = [{"time": time(40)}, {"time": time(30), "capacity": 0.5, "cost_rate": 1}]
            policy = {"thresholds": [{"above_stage": 0, "work": "overhaul"}], "stops_unit": dice.random() < 0.5}
            keys |= {"work": {"overhaul": work()}, "inspection": {"interval": time(20), **policy}}
        elif dice.random() < 0.1:
            keys |= {"hidden": True, "inspection": {"every": 24, "miss_chance": 0.2}}
        return keys | maybe(0.1, today={"failed": True})

    size, shape = dice.choice([1, 1, 2]), dice.randrange(7)
    counts = {"a": 2, "b": 2 if shape in (2, 3) else 1} | ({} if shape in (2, 3) else {"c": 1})
    components = {name: component(count) for name, count in counts.items()}
    components["b"] |= maybe(0.6 * (shape in (3, 6)), start_failure_chance=0.2)
    standby = maybe(0.5, switch_failure_chance=0.1)
    structure = [
        {"k_of_n": ["a", "b", "c"], "k": 2, **maybe(0.5, load_exponent=1.5)},
        {"series": [{"standby": ["a", "b"], **standby}, "c"]},
        {"parallel": [{"series": ["a", "b"], "count": 2, "machine": True, "setup_cost": 4}]},
        {"standby": [{"series": ["a", "b"], "count": 2}]},
        {"parallel": [{"series": ["c", "a"]}, {"series": ["c", "b"]}]},
        {"series": ["pair", {"parallel": ["b", "c"]}]},
        {"standby": [{"standby": ["a"], **standby}, {"series": ["b", "c"]}]},
    ][shape]
    crew = {"size": size, "call_out_cost": 2, "cost_rate": 1} | maybe(0.3, preemptive=True)
    crew |= maybe(0.2, call_out_delay=time(1)) | maybe(0.1, shifts=[{"start": "08:00", "end": "20:00"}])
    stock = {"order_up_to": dice.choice([1, 2]), "lead_time": time(20), "holding_cost_rate": 0.1, "part_cost": 2}
    uses_parts = any("spare" in each["corrective"] for each in components.values())
    return Model(
        components=components,
        crews={"crew": crew},
        system={"structure": structure, "downtime_cost_rate": 3, "demand": 1, **maybe(0.3, setup_cost=5)},
        time_unit="hour",
        **maybe(uses_parts, spares={"parts": stock | maybe(0.5, reorder_point=0)}),
        **maybe(shape == 5, blocks={"pair": {"parallel": ["a"]}}),
        **maybe(0.2, shocks={"storm": {"rate": 0.01, "hits": {"a": {"chance": 0.5}, "b": {}}}}),
    )
