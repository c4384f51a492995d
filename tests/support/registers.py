"""Small registers for tests."""

import datetime
import io

import openpyxl
import pandas as pd

PUMP = {
    "life": {"distribution": "weibull", "shape": 2.0, "scale": 1000},
    "corrective": {"cost": 50, "duration": {"distribution": "lognormal", "mean": 8, "sd": 4}},
    "preventive": {"at_age": 600, "cost": 10, "duration": 2},
}
FAN = {
    "life": {"distribution": "exponential", "rate": 0.002},
    "corrective": {"cost": 7, "duration": {"distribution": "exponential", "mean": 20}},
}


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def plant(text, options=None, **keys):
    """Return a model in hours with the types pump and fan, and a register given as the text of a CSV file."""
    register = {"file": frame(text), **(options or {})}
    usual = {"time_unit": "hour", "start": datetime.date(2027, 1, 1), "components": {"pump": PUMP, "fan": FAN}}
    return usual | {"register": register} | keys


def write_workbook(path, **sheets):
    """Write a sheet from each list of rows."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path
