"""Writing a model in another time unit, and models whose fixed times are decimals that tie."""

from hypothesis import strategies as st
from random_models import Dice

IN_AN_HOUR = {"second": 3600, "minute": 60, "day": 1 / 24, "week": 1 / 168, "year": 1 / 8760}

_TIMES = {
    *("horizon", "life", "time", "failure", "recovery", "duration", "delay", "at_age", "min_age", "every"),
    *("interval", "min_interval", "lead_time", "call_out_delay", "step"),
    *("age", "since_service", "time_in_stage", "first", "min_window"),
}
_RATES = {"rate", "discount_rate", "control_limit", "lost_production_cost"}
_POWERS_OF_OWN_TIME = {"rate": 1, "drift": 1, "drift_sd": 1, "shape_rate": 1, "sigma": 0.5}


def in_unit(model, unit):
    """Return a model that is written in hours as it would be written in `unit`."""
    return _table(model, IN_AN_HOUR[unit]) | {"time_unit": unit}


def _table(table, factor, name=""):
    if isinstance(table, list):
        return [_table(item, factor) for item in table]
    if not isinstance(table, dict) or name in ("effect", "damage", "level"):
        return table
    written = {}
    for key, value in table.items():
        if key == "stores":  # a level, like a size, is a capacity times a time
            written[key] = {name: _store(store, factor) for name, store in value.items()}
        elif "process" in table and key in _POWERS_OF_OWN_TIME:
            written[key] = value / factor ** (table.get("time_exponent", 1) * _POWERS_OF_OWN_TIME[key])
        elif key in _TIMES or (name, key) == ("hazard", "scale"):
            written[key] = _time(value, factor)
        elif key in _RATES or key.endswith("cost_rate"):
            written[key] = value / factor
        else:
            written[key] = _table(value, factor, key)
    return written


def _store(store, factor):
    today = {"today": {"level": store["today"]["level"] * factor}} if "today" in store else {}
    return store | {"size": store["size"] * factor} | today


def _time(law, factor):
    if isinstance(law, list):
        return [_time(item, factor) for item in law]
    if isinstance(law, dict):
        kept = {key: law[key] for key in law.keys() & {"distribution", "shape"}}
        return {
            key: _time(value, 1 / factor if key == "rate" else factor) for key, value in law.items() if key not in kept
        } | kept
    return law * factor


def _tenths(dice, *counts):
    return dice.one_of(*counts) / 10


@st.composite
def clockwork_plants(draw):
    """Plants of fixed times in tenths of an hour, on shifts of such times, so that nearly every event ties."""
    dice = Dice(draw)

    def work(*effects):
        job = {"duration": _tenths(dice, 0, 1, 3, 7), "cost": 3, "effect": dice.one_of("new", *effects)}
        return job | dice.maybe(crew="day") | dice.maybe(3, delay=0.2) | dice.maybe(4, spare="parts")

    def component():
        stages = [{"time": _tenths(dice, 2, 3, 6)}, {"time": _tenths(dice, 3, 4), "capacity": 0.5}]
        back = {"stages_back": 1}
        keys = {"stages": stages, "corrective": work(back)} | dice.maybe(life=_tenths(dice, 6, 7, 9))
        if "life" in keys:
            keys["corrective"]["effect"] = "new"
        keys |= dice.maybe(preventive=work(back) | {dice.one_of("at_age", "every"): _tenths(dice, 3, 6, 12)})
        timing = {dice.one_of("interval", "every"): _tenths(dice, 1, 3, 4), "duration": _tenths(dice, 0, 1)}
        keys |= dice.maybe(inspection=timing | {"cost": 1, "stops_unit": dice.one_of(True, False)})
        keys |= dice.maybe(3, opportunistic=work() | {"min_age": 0.3, "when": dice.one_of("neighbour", "system")})
        keys |= dice.maybe(3, today={"age": 0.1, "stage": dice.one_of(0, 1)})
        for plan in (keys.get("preventive", {}), keys.get("inspection", {})):
            plan |= dice.maybe(first=_tenths(dice, 0, 2, 7)) if "every" in plan else {}
        return keys | dice.maybe(3, hidden=True) | dice.maybe(3, ages_while_down=False)

    shifts = [{"start": "00:18", "end": "01:30"}, {"start": "02:06", "end": "07:00"}]
    system = {"structure": {dice.one_of("series", "parallel", "standby"): ["a", "b"]}, "setup_cost": 5}
    stores = dice.maybe(3, stores={"tank": {"size": _tenths(dice, 1, 3, 7)}})
    system |= {"structure": {"series": ["a", "tank", "b"]}} if stores else {}
    return (
        stores
        | {
            "time_unit": "hour",
            "horizon": _tenths(dice, 60, 63, 77),
            "components": {"a": component(), "b": component()},
            "crews": {
                "day": {"shifts": shifts, "overtime": dice.one_of(False, True), "call_out_delay": _tenths(dice, 0, 1)}
                | dice.maybe(3, min_window=0.3)
                | dice.maybe(3, access={"series": [0, 0, 1, 0], "step": 0.3, "limit": 0, "min_window": 0.4})
            },
            "spares": {"parts": {"order_up_to": 1, "lead_time": 0.9}},
            "system": system | dice.maybe(demand={"profile": [1, 0.5, 0], "step": 0.7}),
        }
        | dice.maybe(3, shutdowns={"stop": {"every": 1.2, "first": 0.3, "duration": 0.3}})
    )


@st.composite
def solvable_models(draw):
    """Models that an exact method covers, with fixed times in tenths of an hour that tie."""
    dice = Dice(draw)
    times = [_tenths(dice, 1, 2, 3, 6, 7, 9) for _ in range(3)]
    life = dice.one_of(times[0] * 3, times[0] + times[1], {"distribution": "weibull", "shape": 3, "scale": 0.5})
    unit = {"life": life, "corrective": {"cost": 10}}
    by_age, by_date = {"at_age": times[1], "cost": 1}, {"every": times[1] * 3, "cost": 1}
    tests = {"interval": times[2], "cost": 1}
    memoryless = {"life": {"distribution": "exponential", "mean": 2}, "hidden": True}
    repair = {"duration": {"distribution": "exponential", "mean": 0.4}, "cost": 10, "crew": "day"}
    hazard = {"shape": 2, "scale": 1, "covariate_values": [0, 1], "transitions": [[0.7, 0.3], [0, 1]]}
    hazard |= {"interval": times[0], "reading_cost": 1}
    horizon = dice.maybe(horizon=_tenths(dice, 18, 21, 27))
    components, rest = dice.one_of(
        ({"a": unit | {"hidden": True, "inspection": tests} | dice.maybe(preventive=by_age)}, {}),
        ({"a": unit | {"preventive": by_age | {"delay": times[0], "duration": 0.1}}}, {}),
        ({"a": unit | {"preventive": dice.one_of(by_age, by_date)}}, horizon),
        ({"a": unit | {"preventive": by_date | {"duration": times[1]}}}, {}),
        ({"a": {"hazard": hazard, "corrective": {"cost": 10}, "preventive": by_age}}, {}),
        (
            {
                "a": memoryless
                | {"corrective": repair, "inspection": {"every": times[0], "cost": 1}, "preventive": by_date}
            },
            horizon | {"crews": {"day": {}}, "system": {"demand": {"profile": [1, 0], "step": times[2]}}},
        ),
        (
            {"a": memoryless | {"corrective": repair, "inspection": {"every": 8 * times[1] * 10, "cost": 1}}},
            {"crews": {"day": {"shifts": [{"start": "08:00", "end": "16:00"}]}}},
        ),
    )
    return {"time_unit": "hour", "components": components} | rest
