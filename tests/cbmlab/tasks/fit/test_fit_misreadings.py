"""Tables that invite a wrong reading give the right fit, or stop with the option that leads to it."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from command_line import run
from scipy import stats

import cbmlab
from analytic.errors import InputError

TABLES = Path(__file__).parent / "tables"
WEIBULL = {"distribution": "weibull"}
MINIMAL = {"repair": "minimal"}


def values(kind, table, **options):
    usual = {"life": WEIBULL, "repairs": MINIMAL}.get(kind, {})
    return [estimate.value for estimate in cbmlab.fit(kind, table, **usual | options).parameters.values()]


def frame(name):
    return pd.read_csv(TABLES / f"{name}.csv")


RIGHT = {
    "bounds-and-status": ("life", 1.47667, 884.07),
    "running": ("life", 1.28992, 1147.16),
    "snapshots": ("life", 3.46846, 523.294),
    "inspected-and-failed": ("life", 3.06432, 410.031),
    "gaps": ("repairs", 3.04819, 463.669),
    "watch-windows": ("repairs", 1.18653, 61.4475),
    "repair-counts": ("repairs", 2.80472, 410.443),
}


def assert_right(name, table, **options):
    kind, *expected = RIGHT[name]
    assert values(kind, table, **options) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", RIGHT)
def test_a_plain_table_needs_no_option_in_any_order_of_its_columns(name):
    assert_right(name, TABLES / f"{name}.csv")
    assert_right(name, frame(name).iloc[:, ::-1])
    if name != "gaps":
        assert_right(name, frame(name).sample(frac=1, random_state=1))


@pytest.mark.parametrize(
    "column",
    ["running", "In service", "Active", "OK", "Working status", "is_alive", "not failed", "Functional", "Survived",
     "stillGoing", "unbroken", "Failure free", "in_use"],
)  # fmt: skip
@pytest.mark.parametrize("coding", [("yes", "no"), (1, 0), (True, False), ("T", "F")])
def test_yes_under_a_name_that_says_working_is_a_survivor(column, coding):
    table = frame("running")
    table[column] = table.pop("running").map(dict(zip(("yes", "no"), coding, strict=True)))
    assert_right("running", table)
    assert_right("running", table, event=column)


@pytest.mark.parametrize(
    "column", ["Failed?", "Out of service", "not running", "inactive", "Failed in service", "dead"]
)
def test_yes_under_a_name_that_says_failed_is_a_failure(column):
    table = frame("running")
    table[column] = table.pop("running").map({"yes": "N", "no": "Y"})
    assert_right("running", table)


@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), (1, 0)])
def test_an_answer_under_a_name_that_says_nothing_is_asked_about(yes, no):
    table = frame("running")
    table["Betrieb"] = table.pop("running").map({"yes": yes, "no": no})
    with pytest.raises(InputError, match=f"--failed {no} or --failed {yes}"):
        values("life", table, event="Betrieb")
    assert_right("running", table, event="Betrieb", failed=no)


@pytest.mark.parametrize(
    ("name", "renamed", "message", "remedy"),
    [
        ("gaps", {"Time between failures (h)": "hours"}, "falls within a unit.*--layout gaps", {"layout": "gaps"}),
        ("gaps", {"Time between failures (h)": "TBF"}, None, {}),
        ("gaps", {"Time between failures (h)": "days since last repair", "asset": "pump"}, None, {}),
        ("snapshots", {"serial": "drive"}, None, {}),
        ("snapshots", {"failed": "status", "serial": "Asset ID"}, None, {}),
        ("bounds-and-status", {"status": "censoring", "count": "Number of units"}, None, {}),
        ("bounds-and-status", {"status": "kind", "lower": "from", "upper": "to"}, None, {}),
        ("bounds-and-status", {"count": "tubes"}, "--count tubes", {"count": "tubes"}),
        ("bounds-and-status", {"count": "weight"}, "--count weight", {"count": "weight"}),
        ("inspected-and-failed", {"inspected": "n", "failed": "cracked"}, None, {}),
        ("inspected-and-failed", {"inspected": "Units tested", "failed": "rejects"}, None, {}),
        ("inspected-and-failed", {"inspected": "wheels"}, "--inspected", {"inspected": "wheels"}),
        ("repair-counts", {"count": "failures"}, None, {}),
        ("repair-counts", {"count": "cylinders"}, "--count cylinders", {"count": "cylinders"}),
        ("repair-counts", {"event": "what", "unit": "engine"}, None, {}),
    ],
)
def test_other_names_give_the_same_fit_or_the_option_that_does(name, renamed, message, remedy):
    table = frame(name).rename(columns=renamed)
    if message:
        with pytest.raises(InputError, match=message):
            assert_right(name, table)
    assert_right(name, table, **remedy)


def test_a_law_that_is_left_only_because_its_rivals_have_no_maximum_does_not_win():
    with pytest.raises(InputError, match=r"no spread.*leaves exponential.*not chosen"):
        cbmlab.fit("life", TABLES / "one-interval.csv")
    assert "rise steeply" in str(cbmlab.fit("life", TABLES / "one-interval.csv", distribution="exponential"))


def test_formulas_with_no_saved_value_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [("hours", "failed"), (10, 1), (11, 1), (14, 1), ("=A2*72", "=0"), ("=A2*81", "=0"), ("Total", "=1")]:
        book.active.append(row)
    book.save(tmp_path / "lives.xlsx")
    with pytest.raises(InputError, match=r"2 of the rows \(5, 6\).*no saved value: A5, B5, A6, B6\."):
        cbmlab.fit("life", tmp_path / "lives.xlsx")


def test_a_measurement_is_not_taken_for_the_name_of_a_unit():
    table, options = frame("one-unit"), {"value": "capacity", "process": "wiener"}
    assert values("degradation", table, **options)[:2] == pytest.approx([-0.0190909, 0.00899954], rel=1e-5)
    for other in (table["temperature"].round(), ["Ann", "Bob", "Cy"] * 4):
        with pytest.raises(InputError, match="--unit none"):
            values("degradation", table.assign(temperature=other), **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "{:%Y/%m/%d} 10:15:00+00",
        "{:%Y-%m-%d} 10:15:00 UTC",
        "{:%m/%d/%Y} 10:15:00 AM +0000",
        "{:%d.%m.%Y} 11:15 CET",
        "{:%d.%m.%Y} 11:15 CET+0100",
    ],
)
def test_dates_may_have_a_zone(spelling):
    days = pd.to_datetime(frame("dates-with-zone")["date"].str[:10])
    expected = values("repairs", {"date": [f"{day:%Y-%m-%d} 10:15" for day in days]}, start="2021-01-01")
    assert values("repairs", {"date": list(map(spelling.format, days))}, start="2021-01-01") == pytest.approx(expected)
    assert values("repairs", TABLES / "dates-with-zone.csv", start="2021-01-01") == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"time": "date", "installed": "year installed"}])
def test_a_year_alone_stands_for_its_middle(options):
    table = frame("year-installed")
    ages = [(datetime.date.fromisoformat(day) - datetime.date(year, 7, 2)).days for _, day, year in table.to_numpy()]
    fit = cbmlab.fit("life", TABLES / "year-installed.csv", distribution="exponential", **options)
    assert fit.parameters["mean"].value == pytest.approx(np.mean(ages))
    assert "the middle of that year" in str(fit)


def test_years_of_the_calendar_are_never_taken_for_ages():
    table = {"year built": [1950, 1960, 1990], "year failed": [2000, 2020, 2000]}
    assert values("life", table, distribution="exponential") == pytest.approx([40])
    with pytest.raises(InputError, match="--installed"):
        values("life", {"year failed": table["year failed"]})
    wear = cbmlab.fit("degradation", {"year": [2010, 2012, 2013, 2016], "depth": [1, 2, 4, 7]}, process="wiener")
    assert wear.details["initial"] == 1


def test_a_column_for_each_year_is_a_reading_for_each():
    long = frame("column-a-year").melt("id", ["2015", "2017", "2019"], "year", "state").astype({"year": int})
    wide = cbmlab.fit("states", TABLES / "column-a-year.csv", bands="80,70,60")
    assert wide.log_likelihood == pytest.approx(cbmlab.fit("states", long, bands="80,70,60").log_likelihood)
    assert wide.headline.startswith("9 inspections of 3 units, typically 2 years apart")


def test_an_error_names_the_column_that_was_guessed_and_its_advice_leads_to_no_wrong_fit():
    status, _, errors = run("fit", "life", str(TABLES / "right-truncated.csv"))
    assert (status, "truntype as --event" in errors) == (2, True)
    with pytest.raises(InputError, match="right truncation"):
        cbmlab.fit("life", TABLES / "right-truncated.csv", event="none")


AGES, FAILED = [120, 340, 510, 400, 600, 700, 710, 800], [1, 1, 1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    "more",
    [
        {"id": range(1, 9)},
        {"no.": range(1, 9), "serial number": [17, 4, 99, 23, 8, 51, 70, 12]},
        {"type": list("ABABABAB")},
        {"equipment type": ["pump"] * 4 + ["fan"] * 4},
        {"machine": list("ABBABABA")},
        {"site": [1, 1, 1, 2, 2, 2, 3, 3], "temperature": [40, 60, 80, 40, 60, 80, 40, 60]},
        {"start count": [0.5] * 8, "side": ["left", "right"] * 4},
        {"year installed": range(1990, 1998), "last inspection date": ["2020-01-13"] * 8},
        {"n": range(1, 9), "unit": ["h"] * 8, "remarks": ["failed"] * 8},
        {"number of cylinders": [4, 6, 4, 8, 4, 6, 6, 4]},
    ],
)
def test_columns_that_have_nothing_to_do_with_it_are_no_cause_for_doubt(more):
    assert_right("running", {"hours": AGES, "status": FAILED} | more)


@pytest.mark.parametrize(
    ("kind", "table", "message"),
    [
        ("life", {"hours": AGES, "failed": FAILED, "start": [0, 10, 300, 0, 0, 50, 0, 0]}, "--entry start"),
        ("life", {"hours": AGES, "failed": FAILED, "last inspected": [100] * 8}, "--lower 'last inspected'"),
        ("life", {"hours": AGES, "c": FAILED}, "--event c"),
        ("life", {"hours": AGES, "status": FAILED, "in service": FAILED}, "they differ"),
        ("life", {"hours": [3, 5, 9, 9, 9, 9], "status": [0, 0, 1, 1, 1, 1]}, "--failed 0 or --failed 1"),
        ("life", {"unit": list("AAABBB"), "hours": [5, 9, 20, 4, 8, 20], "event": [1, 1, 0] * 2}, "fit repairs"),
        ("life", {"from": [0, 5, 2], "to": [9, 8, 7], "event": [1, 0, 1]}, "--entry from"),
        ("life", {"lower": [1, 2], "upper": [3, 4], "status": ["left", "interval"]}, "row 1.*found failed"),
        ("life", {"days": [1, 2, 3], "failed": [5, 16, 12]}, "--inspected.*--count failed"),
        ("life", {"days": [1, 2, 3], "tested": [20] * 3, "failed": [2, 5, 9]}, "--layout cumulative"),
        ("life", {"days": [1, 2, 3], "tested": [20, 9, 15], "failed": [2, 10, 9]}, "row 2.*cannot exceed tested"),
        ("life", {"engine": list("aaaaabbbb"), "cycle": [1, 2, 3, 4, 5, 1, 2, 3, 4]}, "--layout snapshots"),
        ("life", {"hours": ["10", "25+", "30"]}, "may mark a survivor"),
        ("life", {"hours": [10, 20, 30], "suspension hours": [40, 40, None]}, "ages of survivors"),
        ("life", {"months": [1, 2, 3], "failures": [3, 1, 2]}, "--count failures"),
        ("repairs", {"id": [1, 2, 3], "hours": [10, 25, 31]}, "--unit none"),
        ("repairs", {"date": ["2020-01-13", "2020-03-13", "2020-09-13"], "qty": [10, 1, 4]}, "parts of a work order"),
        ("repairs", {"hours": [0, 5, 7, 9], "event": ["start", "failure"] * 2}, r"starts again.*row 3"),
        ("repairs", {"id": range(6), "pump": list("AAABBB"), "hours": [1, 4, 6, 2, 3, 9]}, "--unit pump"),
        ("repairs", {"unit": list("AAB"), "hours": [1, 4, 6], "observed to": [9, 9, 8]}, "--end 'observed to'"),
        ("repairs", {"unit": list("AABB"), "hours": [1, 4, 2, 6], "flag": [1, 0, 1, 0]}, "--event flag"),
        ("repairs", {"unit": list("AABBCC"), "hours": [1, 4, 2, 6, 3, 9], "status": [0, 1] * 3}, "--failed 0"),
    ],
)
def test_a_table_that_can_be_read_in_two_ways_is_refused(kind, table, message):
    with pytest.raises(InputError, match=message):
        values(kind, table)


def test_round_ages_beside_a_column_that_never_changes_are_separate_lives():
    table = {"hours": range(100, 900, 100), "unit": ["h"] * 8, "site": ["north"] * 8}
    assert values("life", table, distribution="exponential") == pytest.approx([450])


def test_units_that_first_appear_late_in_snapshots_count_from_then():
    watches = [("a", 1, 5, 1), ("b", 50, 56, 1), ("c", 70, 80, 0), ("d", 1, 9, 1)]
    rows = [
        (unit, age, int(failed and age == last))
        for unit, first, last, failed in watches
        for age in range(first, last + 1)
    ]
    table = pd.DataFrame(rows, columns=["serial", "days", "failure"])
    assert values("life", table, distribution="exponential") == pytest.approx([(5 + 6 + 10 + 9) / 3])
    assert values("life", table, distribution="exponential", entry="none") == pytest.approx([(5 + 56 + 80 + 9) / 3])


@pytest.mark.parametrize(
    "table",
    [
        {"hours": AGES, "censored": ["no"] * 3 + ["yes"] * 5},
        {"id": range(8), "distance": AGES, "status": FAILED},
        {"hours": AGES[:3] + [None] * 5, "suspended at": [None] * 3 + AGES[3:]},
        {"left": AGES, "right": AGES[:3] + [-1] * 5},
        {"lower": AGES, "upper": AGES[:3] + ["*"] * 5},
        {
            "time": sorted(AGES),
            "n.risk": range(8, 0, -1),
            "n.event": [1, 1, 0, 1, 0, 0, 0, 0],
            "n.censor": [0, 0, 1, 0, 1, 1, 1, 1],
        },
    ],
)
def test_the_codings_of_other_programs_are_understood(table):
    assert_right("running", table)


def test_a_unit_that_was_taken_out_unfailed_does_not_run_until_the_records_end():
    table = {"installed": ["2020-01-01"] * 3, "failure date": ["2020-01-11", "", ""], "retired": ["", "2020-01-21", ""]}
    assert values("life", table, end="2020-01-31", distribution="exponential") == pytest.approx([10 + 20 + 30])
    assert values("life", table, start="2020-01-06", end="2020-01-31", distribution="exponential") == pytest.approx(
        [45]
    )


def test_snapshots_with_no_status_end_in_failure():
    table = {"engine": list("aaaaabbbb"), "cycle": [1, 2, 3, 4, 5, 1, 2, 3, 4]}
    assert values("life", table, layout="snapshots", distribution="exponential") == pytest.approx([4.5])


def test_counts_by_period_give_the_poisson_likelihood():
    table = {"unit": list("AAAABBB"), "month": [1, 2, 3, 4, 1, 2, 3], "failures": [0, 1, 3, 4, 1, 0, 2]}
    fit, ends = cbmlab.fit("repairs", table), np.array(table["month"])

    def height(shape, scale):
        return stats.poisson.logpmf(table["failures"], (ends / scale) ** shape - ((ends - 1) / scale) ** shape).sum()

    shape, scale = (each.value for each in fit.parameters.values())
    assert fit.log_likelihood == pytest.approx(height(shape, scale))
    assert fit.log_likelihood > max(height(shape * a, scale * b) for a in (0.99, 1.01) for b in (0.99, 1.01))


@pytest.mark.parametrize(
    ("kind", "name", "option", "expected", "opening"),
    [
        ("life", "heat_exchanger", {}, [1.345515, 23.61992], "11 failures among 300 units, watched up to age 3."),
        (
            "life",
            "turbine_wheels",
            {},
            [2.175780, 46.77723],
            "106 failures among 432 units, watched for up to 46 hours.",
        ),
        ("life", "circuit_breaker", {}, [3.726745, 81.14733], "204 failures among 4,204 units"),
        ("repairs", "cylinders", {"failed": "Replacement"}, [4.059137, 1419.233], "206 failures of 120 units"),
        ("repairs", "air_conditioning", {"layout": "gaps"}, [1.204946, 152.452], "213 failures of 13 units"),
    ],
)
def test_public_tables_need_one_option_at_most_and_name_it(public_data, kind, name, option, expected, opening):
    path, law = public_data / f"{name}.csv", WEIBULL if kind == "life" else MINIMAL
    fit = cbmlab.fit(kind, path, **law, **option)
    assert [each.value for each in fit.parameters.values()] == pytest.approx(expected, rel=3e-6)
    assert fit.headline.startswith(opening)
    for flag in option:
        with pytest.raises(InputError, match=f"--{flag}"):
            cbmlab.fit(kind, path)
