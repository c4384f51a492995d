"""Seeded random models that fall into modules."""

import random
from collections import Counter

from analytic.distributions import Empirical, Fixed, Shifted, Triangular
from cbmlab import Exponential, Gamma, Lognormal, Model, Uniform, Weibull


def any_life(draw, mean):
    laws = [Weibull(shape=shape, scale=mean) for shape in (0.7, 1.6, 3)]
    laws += [Lognormal(mean=mean, sd=mean / 2), Uniform(low=mean / 3, high=2 * mean), Gamma(shape=2.5, scale=mean / 2)]
    return draw.choice([*laws, Shifted(Weibull(shape=1.2, scale=mean), mean / 5)])


def any_duration(draw, mean):
    laws = [Fixed(mean), Fixed(mean), Lognormal(mean=mean, sd=mean), Empirical([mean / 2, 2 * mean])]
    return draw.choice([*laws, Triangular(low=mean / 2, mode=mean, high=3 * mean), Exponential(mean=mean)])


def exponential(_, mean):
    return Exponential(mean=mean)


def random_unit(draw, life, duration, count):
    """Return a component whose copies are independent. Only an exponential one has work that is not as good as new."""

    def work(mean, **keys):
        crew = {"crew": "many"} if draw.random() < 0.3 else {}
        return (
            {"duration": duration(draw, mean) if draw.random() < 0.8 else 0, "cost": draw.randint(1, 9)} | crew | keys
        )

    kind = draw.choice(["plain", "modes", "block", "tested", "stages", "left", *["age"] * (life is not exponential)])
    unit = {"count": count, "life": life(draw, 60), "capacity": draw.choice([1, 1, 2]), "downtime_cost_rate": 1}
    unit |= {"failed_cost_rate": 2, "corrective": work(5, delay=duration(draw, 1.3) if draw.random() < 0.3 else 0)}
    firsts = {"first": [draw.choice([0, 7, 11, 45]) for _ in range(count)]} if draw.random() < 0.5 else {}
    if kind == "modes":
        unit["failure_modes"] = {
            "jam": {"life": life(draw, 90), "corrective": {"effect": "minimal", "cost": 1}},
            "stuck": {"life": life(draw, 120), "hidden": True, "corrective": work(2)},
        }
        unit["inspection"] = {"every": 20, "cost": 1, **firsts}
        if life is not exponential:
            unit["failure_modes"]["jam"]["life"] = Weibull(shape=2, scale=90)
    if kind in ("block", "left", "age"):
        unit["preventive"] = work(1.7, **({"at_age": 37} if kind == "age" else {"every": 30, **firsts}))
    if kind == "left":
        del unit["corrective"]
    if kind == "tested":
        errors = {"miss_chance": draw.choice([0, 0.2]), "false_alarm_chance": draw.choice([0, 0.1])}
        unit |= {"hidden": True, "inspection": {"every": 15, "cost": 1, **errors, **firsts}}
    if kind == "stages":
        del unit["life"]
        unit["stages"] = [
            {"time": life(draw, 30), "failure": life(draw, 200)},
            {"time": life(draw, 25), "capacity": 0.5, "cost_rate": 1},
        ]
        unit["work"] = {"overhaul": work(2, effect=draw.choice(["new", {"stages_back": 1}]))}
        unit["inspection"] = {"every": 20, "cost": 1, "thresholds": [{"above_stage": 0, "work": "overhaul"}], **firsts}
    if draw.random() < 0.4:
        unit["today"] = draw.choice([{"age": [draw.choice([5, 40]) for _ in range(count)]}, {"failed": True}])
        unit["today"] |= {"stage": 0} if kind == "stages" else {}
        unit["today"] |= {"failed": "stuck"} if kind == "modes" and "failed" in unit["today"] else {}
    return unit


def random_model(seed, *, any_laws):
    """Return a structure of lone units and of pairs that share a crew, a stock or a shock, or stand by."""
    draw, components, tables = random.Random(seed), {}, {"crews": {}, "spares": {}, "shocks": {}, "blocks": {}}
    life, duration = (any_life, any_duration) if any_laws else (exponential, exponential)

    def pair(name):
        tie = draw.choice(["crew", "spare", "shock", "standby"])
        work = {"duration": Exponential(mean=6), "cost": 3} | ({tie: name} if tie in ("crew", "spare") else {})
        components[name] = {"count": 2, "life": Exponential(mean=40), "corrective": work}
        if tie == "crew":
            tables["crews"][name] = {"cost_rate": 1, "standing_cost_rate": 0.1}
        if tie == "spare":
            tables["spares"][name] = {"order_up_to": 1, "lead_time": Exponential(mean=9), "holding_cost_rate": 1}
        if tie == "shock":
            tables["shocks"][name] = {"rate": 0.01, "hits": {name: {"chance": 0.6}}}
        return {"standby": [name], "switch_failure_chance": 0.1} if tie == "standby" else {"parallel": [name]}

    def member(name):
        if draw.random() < 0.35:
            block = pair(name)
        else:
            components[name] = random_unit(draw, life, duration, count := draw.choice([1, 1, 2]))
            block = {draw.choice(["series", "parallel"]): [name]} if count > 1 else name
        if isinstance(block, str) or draw.random() < 0.6:
            return block
        tables["blocks"][f"{name} block"] = block
        return f"{name} block"

    a, b, c = map(member, "abc")
    structure = draw.choice(
        [
            {"series": [a, b, c]},
            {"series": [a, {"parallel": [b, c]}]},
            {"k_of_n": [a, b, c], "k": 2},
            {"parallel": [{"series": [a, b]}, {"series": [a, c]}]} if isinstance(a, str) else {"parallel": [a, b, c]},
        ]
    )
    used = Counter("many" for each in components.values() if "'many'" in repr(each))
    tables["crews"] |= {name: {"size": 6, "call_out_cost": 2, "cost_rate": 1} for name in used}
    system = {
        "structure": structure,
        "demand": draw.choice([None, 1]),
        "downtime_cost_rate": 5,
        "lost_production_cost": 1,
    }
    return Model(components=components, system=system, discount_rate=0.01, **tables)
