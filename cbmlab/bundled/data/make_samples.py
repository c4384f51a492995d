"""Makes the sample tables beside this file. All are SIMULATED, from the components and the sea written here.

Run it with: python -m cbmlab.bundled.data.make_samples
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from cbmlab.files.safe_io import write_text
from sim.core.streams import key_of
from sim.model.system import Model
from sim.replications.run_plans import simulator_for

BEARING = {"life": {"distribution": "weibull", "shape": 2.6, "scale": 9000}}
LINER = {"degradation": {"wear": {"process": "gamma", "shape_rate": 0.25, "scale": 0.3, "threshold": 1000}}}
PUMP = {"life": {"distribution": "weibull", "shape": 1.9, "scale": 400}, "corrective": {"effect": "minimal"}}
CULVERT = {"stages": [{"time": {"distribution": "exponential", "rate": rate}} for rate in (0.12, 0.18, 0.3)]}
GEARBOX = {
    "hazard": {
        "shape": 2.2,
        "scale": 16000,
        "coefficient": 0.06,
        "covariate_values": [10, 30, 60],
        "transitions": [[0.9, 0.09, 0.01], [0.05, 0.75, 0.2], [0.0, 0.05, 0.95]],
        "interval": 500,
    }
}
SEA = {"median": 1.2, "winter_factor": 1.45, "log_sd": 0.42, "memory_hours": 36, "year_log_sd": 0.06}


def events(component: dict[str, Any], count: int, horizon: float, seed: int) -> pd.DataFrame:
    """Return what happens to a fleet, new at time zero, with units numbered from 1."""
    model = Model.read({"components": {"fleet": {"count": count, **component}}})
    # The tables are released, so their streams are keyed here, and not as simulate keys its replications.
    trace = simulator_for(model, horizon).trace_of(key_of(seed, 0))
    own = trace[trace["subject"] == "fleet"]
    return own.assign(unit=own["copy"].astype(int) + 1)


def ends(trace: pd.DataFrame, watched_until: Any, count: int) -> pd.DataFrame:
    """Return each unit's age at its failure or, if that comes first, at the end of its watch."""
    units = pd.RangeIndex(1, count + 1, name="unit")
    failure = trace[trace["event"] == "failure"].groupby("unit")["time"].min().reindex(units, fill_value=np.inf)
    return pd.DataFrame({"age": np.minimum(failure, watched_until), "failed": failure <= watched_until}).reset_index()


def lives(component: dict[str, Any], count: int, horizon: float, seed: int) -> pd.DataFrame:
    """Units installed at different times. Those that failed before the records began are not in them."""
    today = np.random.default_rng(seed).uniform(0.2, 1.0, count) * horizon
    table = ends(events(component, count, horizon, seed), today, count)
    table["entry"] = np.maximum(today - 0.6 * horizon, 0.0)
    return table[table["age"] > table["entry"]]


def wear(component: dict[str, Any], count: int, horizon: float, seed: int) -> pd.DataFrame:
    """About ten readings of each unit, at uneven intervals."""
    interval = {"distribution": "uniform", "low": horizon / 20, "high": 3 * horizon / 20}
    trace = events({**component, "inspection": {"interval": interval}}, count, horizon, seed)
    read = trace[(trace["event"] == "reading") | ((trace["event"] == "level") & (trace["time"] == 0))]
    return read[["unit", "time", "value"]].sort_values(["unit", "time"])


def repairs(component: dict[str, Any], count: int, horizon: float, seed: int) -> pd.DataFrame:
    """Every failure of each unit, and the end of its watch."""
    trace = events(component, count, horizon, seed)
    closing = pd.DataFrame({"unit": range(1, count + 1), "time": horizon, "event": "end"})
    failures = trace[trace["event"] == "failure"][["unit", "time", "event"]]
    return pd.concat([failures, closing]).sort_values(["unit", "time"])


def states(component: dict[str, Any], count: int, horizon: float, seed: int) -> pd.DataFrame:
    """The state of each unit, from 1, at inspections; the last is failure, and is seen once."""
    trace, failed = events(component, count, horizon, seed), len(component["stages"])
    changes = trace[trace["event"].isin(["stage entered", "failure"])]
    changes = changes.assign(state=changes["value"].where(changes["event"] != "failure", failed) + 1)
    times = np.random.default_rng(seed).integers(2, 5, (count, 8)).cumsum(axis=1) * horizon / 32
    visits = pd.DataFrame(
        {"unit": np.repeat(np.arange(1, count + 1), 9), "time": np.insert(times, 0, 0, axis=1).ravel()}
    )
    seen = pd.merge_asof(visits.sort_values("time"), changes[["unit", "time", "state"]], on="time", by="unit")
    seen = seen.fillna({"state": 1}).astype({"state": int}).sort_values(["unit", "time"])
    return seen[(seen["state"] <= failed) | ~seen.duplicated(["unit", "state"])]


def monitored(component: dict[str, Any], count: int, horizon: float, seed: int) -> pd.DataFrame:
    """Each reading of each unit's covariate, and a last row for its failure or survival."""
    trace, values = events(component, count, horizon, seed), np.array(component["hazard"]["covariate_values"])
    read = trace[(trace["event"] == "covariate read") & (trace["time"] < horizon)]
    readings = pd.DataFrame({"unit": read["unit"], "age": read["time"], "z": values[read["value"].astype(int)]})
    new = pd.DataFrame({"unit": range(1, count + 1), "age": 0.0, "z": values[0]})
    rows = pd.concat([pd.concat([new, readings]).assign(failed=False), ends(trace, horizon, count)])
    return rows.sort_values(["unit", "age"], ignore_index=True)


def waves(sea: dict[str, float], years: int, step: int, seed: int) -> pd.DataFrame:
    """Wave heights from 1 January, every `step` hours: lognormal, with a season, a memory and rough and calm years."""
    random, a_year = np.random.default_rng(seed), 8760 // step
    kept, noise = np.exp(-step / sea["memory_hours"]), random.standard_normal(years * a_year)
    weather = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], noise)
    season = np.cos(2 * np.pi * (np.arange(years * a_year) / a_year - 15 / 365))
    year = np.repeat(random.normal(0, sea["year_log_sd"], years), a_year)
    heights = sea["median"] * sea["winter_factor"] ** season * np.exp(sea["log_sd"] * weather + year)
    return pd.DataFrame({"hour": step * np.arange(len(heights)), "height_m": heights.round(1)})


def samples() -> dict[str, pd.DataFrame]:
    """Return each sample as an engineer might have kept it."""
    bearings = lives(BEARING, 160, 12000, seed=1).round()
    bearings["failed"] = bearings["failed"].map({True: "Failed", False: "Running"})
    liners = wear(LINER, 12, 100, seed=2).round({"time": 1, "value": 3})
    orders = repairs(PUMP, 8, 1825, seed=3)
    orders["time"] = (pd.Timestamp("2019-01-01") + pd.to_timedelta(orders["time"].round(), unit="D")).dt.date
    started = pd.DataFrame({"unit": range(1, 9), "time": "2019-01-01", "event": "start"})
    orders = pd.concat([started, orders]).sort_values("unit", kind="stable")
    prices = np.random.default_rng(3).lognormal(7.0, 0.5, len(orders)).round()
    orders["cost"] = np.where(orders["event"] == "failure", prices, np.nan)
    gearboxes = monitored(GEARBOX, 60, 9000, seed=5).round().astype({"failed": int})
    return {
        "sample-lives": bearings.set_axis(["serial", "hours", "status", "entry"], axis=1),
        "sample-wear": liners.set_axis(["asset", "weeks", "wear_mm"], axis=1),
        "sample-work-orders": orders.set_axis(["asset", "date", "type", "cost"], axis=1),
        "sample-states": states(CULVERT, 80, 32, seed=4).set_axis(["asset", "years", "grade"], axis=1),
        "sample-oil": gearboxes.set_axis(["asset", "hours", "iron", "failed"], axis=1),
        "sample-waves": waves(SEA, 10, 3, seed=6),
    }


def as_csv(table: pd.DataFrame) -> str:
    """Return the text of a sample's file."""
    text = table.to_csv(index=False, lineterminator="\n", float_format="%.10g")
    return f"# SIMULATED by make_samples.py; not field data\n{text}"


if __name__ == "__main__":
    for name, table in samples().items():
        write_text(Path(__file__).with_name(f"{name}.csv"), as_csv(table))
