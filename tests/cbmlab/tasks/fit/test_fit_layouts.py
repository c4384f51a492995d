"""One simulated fleet, written in every layout, gives one fit."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import cbmlab

SEEDS = st.integers(0, 10**6)
FIRST_DAY = pd.Timestamp("2001-01-13")


@pytest.fixture(autouse=True)
def _normal_intervals(monkeypatch):
    """Only the estimates are compared, and profile intervals would take most of the time."""
    for module in ("life", "repairs"):
        monkeypatch.setattr(f"analytic.fitting.{module}.FEW_EVENTS", 0)


def day(ages, spelling="%Y-%m-%d"):
    return (FIRST_DAY + pd.to_timedelta(np.asarray(ages), unit="D")).strftime(spelling)


def assert_all_give(expected, kind, layouts, **usual):
    for name, (table, options) in layouts.items():
        found = [each.value for each in cbmlab.fit(kind, table, **usual, **options).parameters.values()]
        assert found[: len(expected)] == pytest.approx(expected, rel=2e-4), name


def weibull_of(**records):
    return stats.weibull_min.fit(stats.CensoredData(**records), 2, floc=0, scale=300)[::2]


@settings(max_examples=3)
@given(SEEDS)
def test_timed_lives(seed):
    random = np.random.default_rng(seed)
    life, watched = np.ceil(300 * random.weibull(2.5, 40)), random.integers(150, 500, 40)
    age, failed = np.minimum(life, watched), life <= watched
    plain = pd.DataFrame({"serial": [f"S{n}" for n in range(40)], "days": age, "failed": failed.astype(int)})
    looks = [(name, look, 0) for name, end, _ in plain.to_numpy() for look in range(50, int(end), 50)]
    snapshots = pd.concat([pd.DataFrame(looks, columns=plain.columns), plain]).sort_values("days")
    spans = snapshots.assign(entry=snapshots.groupby("serial")["days"].shift(fill_value=0))
    tallies = pd.crosstab(age, failed).set_axis(["suspensions", "failures"], axis=1).reset_index(names="days")
    installed = 600 - watched
    layouts = {
        "plain": (plain, {}),
        "working": ({"days": age, "in service": np.where(failed, "no", "yes")}, {}),
        "grouped": (plain.groupby(["days", "failed"]).size().reset_index(name="units"), {}),
        "bounds": ({"lower": age, "upper": np.where(failed, age, np.nan)}, {}),
        "bounds and status": ({"lower": age, "upper": age, "status": np.where(failed, "Failed", "Right")}, {}),
        "snapshots": (snapshots, {}),
        "dated snapshots": (
            snapshots.assign(date=day(snapshots["days"]), installed=day([0])[0]).drop(columns="days"),
            {},
        ),
        "spans": (spans, {}),
        "tallies": (tallies, {}),
        "register": (
            {
                "start date": day(installed),
                "failure date": np.where(failed, day(installed + age, "%Y/%m/%d 00:00 UTC"), ""),
            },
            {"end": day([600])[0]},
        ),
        "among others": (pd.concat([plain.assign(type="A"), plain.assign(type="B", days=7)]), {"where": "type=a"}),
        "with a slip": (pd.concat([plain, plain[:1].assign(serial="X", days=-1)]), {"drop_impossible": True}),
    }
    assert_all_give(weibull_of(uncensored=age[failed], right=age[~failed]), "life", layouts, distribution="weibull")


@settings(max_examples=3)
@given(SEEDS)
def test_inspected_lives(seed):
    life, looks = 300 * np.random.default_rng(seed).weibull(2.5, 60), np.arange(100, 401, 100)
    total = (life[:, None] <= looks).sum(axis=0)
    new, upper = np.diff(total, prepend=0), np.ceil(life[life <= 400] / 100) * 100
    states = pd.DataFrame(np.where(life[:, None] <= looks, "failed", "ok"), columns=[f"{look} h" for look in looks])
    layouts = {
        "bounds": ({"lower": [0, *looks], "upper": [*looks, None], "count": [*new, 60 - total[-1]]}, {}),
        "followed": ({"hours": looks, "at risk": 60 - total + new, "failed": new}, {}),
        "still working": ({"hours": looks, "working": 60 - total, "failed": new}, {}),
        "life table": ({"from": looks - 100, "to": looks, "failed": new, "withdrawn": [0, 0, 0, 60 - total[-1]]}, {}),
        "failed and removed": (
            {"hours": looks, "failed": new, "removed": [0, 0, 0, 60 - total[-1]]},
            {"layout": "followed"},
        ),
        "cumulative": ({"hours": looks, "tested": 60, "failed": total}, {"layout": "cumulative"}),
        "a column a look": (states, {"layout": "date-columns"}),
    }
    expected = weibull_of(interval=np.column_stack([upper - 100, upper]), right=[400] * (60 - total[-1]))
    assert_all_give(expected, "life", layouts, distribution="weibull")


@settings(max_examples=3)
@given(SEEDS)
def test_repairs(seed):
    random = np.random.default_rng(seed)
    ages = {unit: np.unique(np.ceil(900 * random.random(8 + random.integers(4)) ** 0.6)) for unit in "ABCD"}
    failures = pd.DataFrame(
        [(unit, age, "failure") for unit in ages for age in ages[unit]], columns=["unit", "days", "event"]
    )

    def marked(*marks):
        more = pd.DataFrame([(unit, *mark) for unit in ages for mark in marks], columns=failures.columns)
        return pd.concat([failures, more]).sort_values(["unit", "days"], kind="stable", ignore_index=True)

    plain, dated = marked((1000, "end")), marked((0, "start"), (1000, "end"))
    before = plain.groupby("unit")["days"].shift(fill_value=0)
    layouts = {
        "plain": (plain, {}),
        "shuffled": (plain.sample(frac=1, random_state=1), {}),
        "gaps": (plain.assign(days=plain["days"] - before), {"layout": "gaps"}),
        "named gaps": (plain.assign(tbf=plain["days"] - before).drop(columns="days"), {}),
        "counts": (plain.assign(count=(plain["event"] == "failure") * 1), {}),
        "numbered": (failures.assign(n=failures.groupby("unit").cumcount() + 1), {"end": 1000}),
        "windows": (marked((400.5, "end"), (400.5, "start"), (1000, "end")), {}),
        "spans": (plain.rename(columns={"days": "stop"}).assign(start=before), {}),
        "dates": (dated.assign(date=day(dated["days"], "%m/%d/%Y 12:00 AM +0000")).drop(columns="days"), {}),
        "installed": (plain.assign(date=day(plain["days"]), installed=day([0])[0]).drop(columns="days"), {}),
        "end in a column": (failures.assign(until=1000), {"end": "until"}),
        "name written once": (plain.assign(unit=plain["unit"].mask(plain["unit"].duplicated(), "")), {}),
        "a column a unit": (
            pd.DataFrame({unit: pd.Series(ages[unit]) for unit in ages}),
            {"layout": "unit-columns", "end": 1000},
        ),
    }
    shape = len(failures) / np.log(1000 / failures["days"]).sum()  # Crow's estimates
    assert_all_give([shape, 1000 / (len(failures) / 4) ** (1 / shape)], "repairs", layouts, repair="minimal")


@settings(max_examples=2)
@given(SEEDS)
@pytest.mark.parametrize("kind", ["degradation", "states"])
def test_readings(tmp_path_factory, kind, seed):
    random, ages, folder = np.random.default_rng(seed), np.arange(6) * 2, tmp_path_factory.mktemp("wide")
    steps = random.gamma(9, 0.11, (12, 5)).round(2) if kind == "degradation" else random.random((12, 5)) < 0.3
    levels = np.column_stack([np.zeros(12), steps.cumsum(axis=1)])
    levels = levels if kind == "degradation" else np.minimum(levels, 1) + 1
    wide = pd.DataFrame(levels, pd.Index([f"P{n}" for n in range(12)], name="pipe"), ages)
    tables = {
        "long": wide.melt(var_name="years", ignore_index=False),
        "ages": wide,
        "worded ages": wide.add_prefix("year "),
        "years": wide.set_axis(2005 + ages, axis=1).iloc[:, ::-1],
        "named years": wide.set_axis(2005 + ages, axis=1).add_prefix("depth_"),
        "dates": wide.set_axis(day(365 * ages), axis=1),
        "units": wide.T.rename_axis("years"),
        "numbered units": wide.set_axis(range(101, 113)).T.rename_axis("years"),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")
    layouts = {name: (folder / f"{name}.csv", {}) for name in tables} | {"frame": (wide, {})}
    if kind == "degradation":
        assert_all_give([steps.mean() / 2], kind, layouts, process="wiener", time_unit="year")
    else:
        stayed = (levels[:, 1:] == 1).sum() / (levels[:, :-1] == 1).sum()
        assert_all_give([-np.log(stayed) / 2], kind, layouts, time_unit="year")
