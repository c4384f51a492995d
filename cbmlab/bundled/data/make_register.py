"""Makes the register of the example `process-plant`. It is SIMULATED, from the types in that example's model file.

It also writes the whole example as a workbook. Run it with: python -m cbmlab.bundled.data.make_register
"""

import datetime
import json
import math
import re
import tomllib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cbmlab.files.catalogue import example_path
from cbmlab.files.safe_io import write_text
from cbmlab.output.export import write_workbook

# For each type: the letters of its tags, and how many there are.
FLEET = {
    "pump": ("P", 40),
    "motor": ("M", 40),
    "control_valve": ("FV", 30),
    "heat_exchanger": ("E", 14),
    "compressor": ("K", 4),
    "fan": ("B", 12),
    "agitator": ("A", 10),
    "gearbox": ("G", 10),
    "transmitter": ("PT", 26),
    "relief_valve": ("PSV", 14),
}
# What an hour without one of a system's assets typically costs.
SYSTEMS = {"Feed": 400, "Train A": 250, "Train B": 250, "Separation": 500, "Storage": 60, "Utilities": 150}
BUILT = datetime.date(2004, 6, 1)
HOURS_A_YEAR = 8760
PLAIN_NAMES = {
    "life.shape": "Shape",
    "life.scale": "Scale (hours)",
    "corrective.cost": "Repair cost (EUR)",
    "preventive.at_age": "PM interval (hours)",
    "preventive.duration": "PM time (hours)",
    "preventive.cost": "PM cost (EUR)",
}


def age_today(life: dict[str, Any], stretch: float, limit: float, hours: float, random: np.random.Generator) -> float:
    """Follow a position from the day that the plant was built, renewing it at each failure and at the age `limit`."""
    while True:
        lasts = stretch * (life.get("scale") or life["mean"]) * random.weibull(life.get("shape", 1.0))
        if min(lasts, limit) > hours:
            return hours
        hours -= min(lasts, limit)


def register(copies: int = 1, seed: int = 1) -> pd.DataFrame:
    """Return 200 assets, or a multiple of that. Some have a life, a repair cost or an interval of their own."""
    model, random = (
        tomllib.loads(example_path("process-plant").read_text(encoding="utf-8")),
        np.random.default_rng(seed),
    )
    rows, in_service = [], 24.0 * (model["start"] - BUILT).days
    for kind, (letters, count) in FLEET.items():
        life, corrective = (model["components"][kind][key] for key in ("life", "corrective"))
        mean = life.get("mean") or life["scale"] * math.gamma(1 + 1 / life["shape"])
        usual = model["components"][kind].get("preventive", {}).get("at_age", math.inf)
        for index in range(count * copies):
            number, area = divmod(index // 2 if kind == "pump" else index, len(SYSTEMS))
            system, downtime_cost = list(SYSTEMS.items())[area]
            years = round(mean * random.uniform(0.5, 1.4) / HOURS_A_YEAR, 1) if random.random() < 0.3 else None
            months = int(random.choice([12, 24, 36, 48])) if random.random() < 0.15 else None
            limit = months * HOURS_A_YEAR / 12 if months and usual < math.inf else usual
            stretch = years * HOURS_A_YEAR / mean if years else 1.0
            age = age_today(life, stretch, limit, in_service - random.uniform(0, 5 * HOURS_A_YEAR), random)
            price = round(corrective["cost"] * random.uniform(0.7, 2.0), -2) if random.random() < 0.3 else None
            rows.append(
                {
                    "Tag": f"{letters}-{area + 1}{number + 1:02}" + f"/{'AB'[index % 2]}" * (kind == "pump"),
                    "Type": kind.replace("_", " ").capitalize(),
                    "System": system,
                    "Installed": model["start"] - datetime.timedelta(days=math.floor(age / 24)),
                    "Mean life (years)": years,
                    "Repair cost (EUR)": price,
                    "Downtime cost (EUR/h)": None
                    if kind == "relief_valve"
                    else round(downtime_cost * random.lognormal(0, 0.6), -1),
                    "Interval (months)": months,
                }
            )
    return pd.DataFrame(rows)


def register_text() -> str:
    """Return the example's register as a CSV file."""
    table = register().to_csv(index=False, lineterminator="\n", float_format="%.10g")
    return f"# SIMULATED by make_register.py; not a real plant\n{table}"


def sheets() -> dict[str, pd.DataFrame]:
    """Return the whole example as the sheets of a workbook."""
    model = tomllib.loads(example_path("process-plant").read_text(encoding="utf-8"))
    types = [
        {"Type": name} | {PLAIN_NAMES.get(key, key): value for key, value in dotted(keys)}
        for name, keys in model["components"].items()
    ]
    rest = {key: item for key, item in model.items() if key not in ("format", "register", "components")}
    keys = pd.DataFrame(list(dotted(rest)), columns=["Key", "Value"], dtype=object)
    return {"assets": register(), "types": pd.DataFrame(types), "model": keys}


def dotted(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a table with its dotted key. A list is written as in a model file."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, re.sub(r'"(\w+)":', r"\1 =", json.dumps(value)) if isinstance(value, list) else value


if __name__ == "__main__":
    path = example_path("process-plant")
    write_text(path.with_suffix(".csv"), register_text())
    write_workbook(sheets(), path.with_suffix(".xlsx"), ["SIMULATED by make_register.py; not a real plant."])
