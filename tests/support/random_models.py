"""A Hypothesis strategy for models that mix every feature. Round numbers are common, so that events often tie."""

import math

from hypothesis import strategies as st

HORIZON = 300


class Dice:
    def __init__(self, draw, forceable=False):
        self.draw, self.forceable = draw, forceable

    def one_of(self, *options):
        return self.draw(st.sampled_from(options))

    def maybe(self, odds=2, **keys):
        return keys if self.draw(st.integers(0, odds - 1)) == odds - 1 else {}

    def law(self, mean):
        return self.one_of(
            {"distribution": "exponential", "mean": mean},
            {"distribution": "weibull", "shape": 2.5, "scale": mean},
            {"distribution": "lognormal", "mean": mean, "sd": mean / 2},
            {"distribution": "gamma", "shape": 0.7, "scale": mean},
            {"distribution": "uniform", "low": mean / 2, "high": 1.5 * mean},
            {"distribution": "gompertz", "shape": 0.1, "rate": 2 / mean},
            {"distribution": "normal", "mean": mean, "sd": mean / 2},
            {"distribution": "triangular", "low": mean / 2, "mode": mean, "high": 2 * mean},
            {"distribution": "empirical", "values": [mean / 2, mean, mean, 2 * mean]},
            {"distribution": "exponential", "mean": mean / 2, "shift": mean / 2},
            mean,
        )

    def unbounded_law(self, mean):
        law = self.law(mean)
        bounded = not isinstance(law, dict) or law["distribution"] in ("uniform", "triangular", "empirical")
        return {"distribution": "weibull", "shape": 2, "scale": mean} if bounded else law

    def life(self, mean):
        law = self.law(mean)
        is_discrete = not isinstance(law, dict) or law["distribution"] == "empirical"
        return {"distribution": "exponential", "mean": mean} if is_discrete and self.forceable else law

    def crew(self):
        return self.maybe(crew=self.one_of("day", "any"), people=self.one_of(1, 2), priority=self.one_of(0, 1, 2))

    def work(self, *effects):
        work = {
            "duration": self.one_of(0, 3, self.law(4)),
            "cost": self.one_of(7, 20),
            "effect": self.one_of("new", *effects),
        }
        return work | self.crew() | self.maybe(3, delay=self.law(3)) | self.maybe(3, spare=self.one_of("parts", "kits"))

    def first(self):
        return self.maybe(first=self.one_of(0, 5, [10, 45]))


def ways_to_fail(dice):
    """Return some ways to fail, and the imperfect effects that suit them."""
    ways = dice.draw(
        st.sets(st.sampled_from(["life", "modes", "stages", "wear", "shocks", "hazard"]), min_size=1, max_size=3)
    )
    ways = (ways - {"shocks"} or {"life"}) if dice.forceable else ways
    keys, effects, processes = {}, ["minimal"], {}
    if "life" in ways:
        keys["life"] = dice.unbounded_law(40)
        effects += [{"kijima_1": 0.5}, {"kijima_2": 0.5}]
    if "modes" in ways:
        seal = {"life": dice.life(50), "corrective": dice.work({"renew": ["seal"]})} | dice.maybe(3, hidden=True)
        keys["failure_modes"] = {"seal": seal}
    if "stages" in ways:
        worn = {"time": dice.law(20), "capacity": 0.5, "cost_rate": 1, "failure": dice.unbounded_law(60)}
        worn |= {"time": {"distribution": "exponential", "mean": 20}, "capacity": 1} if dice.forceable else {}
        keys["stages"] = [{"time": dice.law(20)}, worn | dice.maybe(recovery=dice.law(30))]
        effects += [{"stages_back": 1}, {"to_stage": 0}]
    if "wear" in ways:
        wiener = {"process": "wiener", "drift": 0.2, "sigma": 0.6} | dice.maybe(drift_sd=0.1)
        gamma = {"process": "gamma", "shape_rate": 0.2, "scale": 1} | dice.maybe(scale_sd=0.5)
        processes["wear"] = dice.one_of(wiener, gamma) | {"threshold": 10} | dice.maybe(noise_sd=0.5)
        processes["wear"] |= dice.maybe(3, time_exponent=1.2)
    if "shocks" in ways:
        harm = {"adds_to": "wear"} if "wear" in ways and dice.one_of(False, True) else {"threshold": 10}
        processes["shocks"] = {"process": "shocks", "rate": 0.1, "damage": dice.law(2)} | harm
        processes["shocks"] |= dice.maybe(fatal_size=4) | dice.maybe(3, time_exponent=0.8)
    if processes:
        for process in processes.values():
            process["corrective"] = dice.work({"level_fraction": 0.3})
        keys["degradation"] = processes
        effects += [{"level_fraction": 0.5}, {"truncated_gamma": {"shape": 2, "rate": 6, "shock_exponent": 0.1}}]
    if "hazard" in ways:
        keys["hazard"] = {
            "shape": 2,
            "scale": 60,
            "covariate_values": [0, 1],
            "transitions": [[0.7, 0.3], [0.1, 0.9]],
            "interval": 10,
            "reading_cost": 1,
            "parts": 1 if dice.forceable else dice.one_of(1, 2),
            "failed_parts": dice.one_of("restored", "stay_failed"),
        }
    return keys, effects


def inspection(dice, keys):
    level = next(iter(keys.get("degradation", {})), None)
    policies = [{}, {"chances": {"nothing": 0.5, "mend": 0.3, "swap": 0.2}}]
    timings = [{"interval": dice.law(10)}, {"every": 10} | dice.first()]
    if "stages" in keys:
        policies.append({"thresholds": [{"above_stage": 0, "work": "mend"}]})
        timings.append({"interval": [dice.law(15), 5], "clocks": dice.one_of("resume", "restart")})
    if level:
        steps = [{"level": 4, "process": level, "work": "mend"}, {"level": 7, "process": level, "work": "swap"}]
        by_life = {"risk": 0.05, "max_repairs": 2, "repair_by": {level: "mend"}, "replace_by": "swap", "lead_time": 2}
        policies += [{"thresholds": steps}, {"remaining_life": by_life}]
        timings.append({"interval": 20, "next_at_risk": 0.1, "min_interval": 2})
    plan = dice.one_of(*timings) | dice.one_of(*policies) | dice.crew()
    plan |= {"duration": dice.one_of(0, 1, dice.law(1)), "cost": 2, "stops_unit": dice.one_of(False, True)}
    return plan | dice.maybe(3, miss_chance=0.3) | dice.maybe(3, false_alarm_chance=0.1 * ("corrective" in keys))


def component(dice, in_standby):
    if not in_standby and dice.maybe(4, plain=True):
        return {"life": dice.life(30), "corrective": {"duration": dice.law(4), "cost": 5}, "count": 2}
    keys, effects = ways_to_fail(dice)
    keys |= {"count": 2, "capacity": dice.one_of(1, 2, 0.7), "downtime_cost_rate": 1, "failed_cost_rate": 2}
    if not dice.maybe(8, unrepaired=True):
        keys["corrective"] = dice.work(*effects) | {"cost": 30}
    schedules = [{"at_age": 25}, {"every": 30} | dice.first()]
    if "hazard" in keys and "corrective" in keys:
        schedules.append({"control_limit": 0.3, "effect": "new", "only_at_readings": dice.one_of(False, True)})
    keys |= dice.maybe(preventive=dice.work(*effects) | dice.one_of(*schedules))
    condition = {"level": 3, "process": next(iter(keys["degradation"]))} if "degradation" in keys else {"min_age": 10}
    keys |= dice.maybe(3, opportunistic=dice.work(*effects) | condition | {"when": dice.one_of("neighbour", "system")})
    keys |= dice.maybe(inspection=inspection(dice, keys), work={"mend": dice.work(*effects), "swap": dice.work()})
    keys |= dice.maybe(3, hidden=True) | dice.maybe(3, ages_while_down=False)
    return keys | (dice.maybe(standby_ageing=0.5) | dice.maybe(3, start_failure_chance=0.2) if in_standby else {})


def with_tests(dice, keys):
    """Return the keys of a component with tests, in place of those ways to fail that cannot have any."""
    kept = ("count", "capacity", "downtime_cost_rate", "failed_cost_rate", "ages_while_down")
    kept += ("standby_ageing", "start_failure_chance")
    keys = {key: keys[key] for key in kept if key in keys}
    seal = {"life": dice.law(50), "corrective": dice.work({"renew": ["seal"]})} | dice.maybe(hidden=False)
    stuck = {"life": {"distribution": "exponential", "mean": 40}} | dice.maybe(beta=0.3)
    stroke = {"every": 5, "finds": ["stuck"], "cost": 1} | dice.maybe(coverage=0.6) | dice.first()
    keys |= {"life": dice.unbounded_law(60), "failure_modes": {"seal": seal, "stuck": stuck}, "hidden": True}
    keys |= {"corrective": dice.work("minimal", {"kijima_2": 0.5}), "tests": {"stroke": stroke}}
    keys["tests"] |= dice.maybe(proof={"every": 15})
    plan = {"every": 20, "duration": dice.one_of(0, 1), "stops_unit": dice.one_of(False, True)} | dice.crew()
    keys |= dice.maybe(inspection=plan | dice.maybe(3, miss_chance=0.3) | dice.maybe(3, false_alarm_chance=0.1))
    return keys | dice.maybe(preventive=dice.work() | dice.one_of({"at_age": 25}, {"every": 30}))


def today(dice, keys):
    """Return a state for two copies, younger than any of the bounded lives."""
    state = {"age": dice.one_of(9, [0, 5])} | dice.maybe(3, since_service=0)
    if "stages" in keys:
        state["stage"] = dice.one_of(0, [1, 0])
    processes = keys.get("degradation", {})
    if processes:
        state["level"] = {name: dice.one_of(3, [0, 8]) for name, each in processes.items() if "threshold" in each}
    if any("adds_to" in each for each in processes.values()):
        state["age"] = 0
    if "hazard" in keys:
        state["covariate"] = dice.one_of(0, [1, 0])
    cause = dice.one_of("external", *keys.get("failure_modes", ()), *["life"] * ("life" in keys))
    return state | dice.maybe(3, failed=[cause, False])


def shutdowns(dice, components):
    """Return some shutdowns, and mark work for them."""
    for keys in components.values():
        for job in (
            keys.get("corrective"),
            keys.get("preventive"),
            keys.get("inspection"),
            *keys.get("work", {}).values(),
        ):
            if job and "delay" not in job:
                job |= dice.maybe(3, shutdown="turnaround")
    turnaround = {"every": 60, "duration": dice.law(10), "cost": 9} | dice.maybe(first=dice.one_of(0, 30))
    return {"turnaround": turnaround} | dice.maybe(3, wash={"every": 25, "duration": 5})


def access(dice):
    waves = {"series": [1, 3, 1, 1, 1, 2, 1, 3, 3, 1], "step": 5, "limit": 1.5}
    return waves | dice.maybe(min_window=dice.one_of(3, math.inf)) | dice.maybe(offsets=1)


def structure(dice):
    """Return a structure of two copies each of a and b, and the components that it holds in standby."""
    links = [("s", "m", "a", False), ("s", "n", "b", False), ("m", "n", "a", True), ("n", "t", "b", False)]
    network = [{"from": tail, "to": head, "through": name, "two_way": both} for tail, head, name, both in links]
    return dice.one_of(
        ({"series": [{"parallel": ["a"]}, {"parallel": ["b"]}]}, ""),
        ({"k_of_n": ["a", "b"], "k": 3}, ""),
        ({"parallel": [{"series": ["a", "b"], "count": 2, "machine": True, "setup_cost": 4}]}, ""),
        ({"series": [{"standby": ["a"], "switch_failure_chance": 0.2}, {"parallel": ["b"]}]}, "a"),
        ({"standby": ["a", "b"], "k": 2, "switch_failure_chance": 0.2}, "ab"),
        ({"network": network, "source": "s", "sink": "t"}, ""),
        ({"parallel": [{"k_of_n": ["a"], "k": 1, "load_exponent": 1}, "b"], "load_exponent": 1.5}, ""),
        ({"standby": ["a", "b"], "k": 2, "preferred": "a", "load_exponent": 1}, "ab"),
        ({"standby": [{"series": ["a", "b"], "count": 2}]}, "ab"),
        ({"standby": ["a", {"standby": ["b"]}], "preferred": "a"}, "ab"),
    )


def store(dice):
    keys = {"size": dice.one_of(3, 10, 0)} | dice.maybe(fill_limit=0.3) | dice.maybe(draw_limit=0.7)
    return keys | dice.maybe(3, today={"level": keys["size"] * dice.one_of(0, 0.5)})


def with_stores(dice, model):
    """Put a store after the structure if there is a demand to draw on it, and one between the parts of a series."""
    system, stores = model["system"], {}
    members = list(system["structure"].get("series", [system["structure"]]))
    if len(members) > 1:
        members.insert(1, "tank")
        stores["tank"] = store(dice)
    if "demand" in system:
        members.append("silo")
        stores["silo"] = store(dice)
    return model | {"stores": stores, "system": system | {"structure": {"series": members}}}


def with_sharing(dice, model):
    """Name the structure, and put it in several places beside two single units."""
    single = {"life": dice.law(30), "corrective": {"duration": dice.law(4)} | dice.maybe(crew="any")}
    components = model["components"] | {"bus": single | dice.maybe(ages_while_down=False), "fan": single}
    blocks = {
        "core": model["system"]["structure"] | dice.maybe(capacity=1.5),
        "left": {"series": ["core", "bus"]} | dice.maybe(machine=True),
    }
    shared = dice.one_of(
        {"parallel": ["left", {"series": ["core", "fan"]}]},
        {"series": [{"k_of_n": ["left", "bus", "fan"], "k": 2}, {"parallel": ["fan", "core"]}]},
        {"standby": ["left", {"series": ["core", "fan"]}], "preferred": "left"},
    )
    return model | {"components": components, "blocks": blocks, "system": model["system"] | {"structure": shared}}


@st.composite
def random_models(draw, forceable=False):
    """Return a model; if `forceable`, mostly one that the estimator "rare" takes."""
    dice = Dice(draw, forceable)
    blocks, in_standby = structure(dice)
    components = {name: component(dice, name in in_standby) for name in "ab"}
    components |= dice.maybe(4, b=with_tests(dice, components["b"]))
    for keys in components.values():
        keys |= dice.maybe(3, today=today(dice, keys))
    stops = {"shutdowns": shutdowns(dice, components)} if dice.one_of(False, False, True) else {}
    shifts = [{"start": "22:00", "end": "10:00"}, {"days": ["tue"], "start": "12:00", "end": "15:00"}]
    crews = {
        "day": {
            "size": 2,
            "shifts": shifts,
            "overtime": dice.one_of(False, True),
            "preemptive": dice.one_of(False, True),
        },
        "any": {"size": dice.one_of(2, 3), "preemptive": dice.one_of(True, False), "call_out_delay": dice.one_of(0, 1)},
    }
    crews["any"] |= {"call_out_cost": 3, "cost_rate": 1, "standing_cost_rate": 0.1}
    spares = {
        "parts": {"order_up_to": dice.one_of(0, 1, 2), "lead_time": dice.law(10), "holding_cost_rate": 0.1},
        "kits": {
            "order_up_to": 3,
            "reorder_point": dice.one_of(-1, 1),
            "lead_time": dice.one_of(0, 15),
            "part_cost": 2,
        },
    }
    crews["day"] |= dice.maybe(3, min_window=2) | dice.maybe(4, access=access(dice))
    crews["any"] |= dice.maybe(3, access=access(dice))
    spares["kits"] |= dice.maybe(3, today={"on_shelf": dice.one_of(0, 5)})
    level = next(iter(components["a"].get("degradation", {})), None)
    hits = {"a": {"damage": dice.law(2), "process": level} if level else {"chance": 0.3}} | dice.maybe(
        b={"chance": 0.5} | dice.maybe(mode=next(reversed(components["b"].get("failure_modes", {})), None))
    )
    system = {"structure": blocks, "downtime_cost_rate": 5, "lost_production_cost": 1} | dice.maybe(3, setup_cost=6)
    system |= dice.one_of({}, {"demand": 1.4}, {"demand": {"profile": [0, 1, 2], "step": 10}})
    model = {"time_unit": "hour", "horizon": HORIZON, "components": components, "crews": crews, "spares": spares}
    model["system"] = system
    model = with_sharing(dice, model) if dice.one_of(False, False, True) else model
    return (
        (with_stores(dice, model) if dice.one_of(False, False, True) and not forceable else model)
        | stops
        | dice.maybe(3, shocks={"storm": {"rate": 0.03, "hits": hits}})
        | dice.maybe(discount_rate=0.01)
        | dice.maybe(4, safety_function=True)
    )
