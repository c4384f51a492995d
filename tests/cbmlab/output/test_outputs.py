"""Results as text, HTML, pictures and files, in all of which a name stays text."""

import csv
import json
import math
from dataclasses import dataclass

import openpyxl
import pandas as pd
import pytest
from command_line import run
from pages import Markup

import cbmlab
from cbmlab.output.result import Result
from cbmlab.output.wording import format_cell, number, percent, shortened, text_width
from cbmlab.report.page import chart
from sim.estimating.estimate import Estimate

NAMES = ["<script>", "=1+1", "$x^2$", '"it\'s" & <b>', "給水ポンプ", "[red]x[/red]", "@SUM(A1)", "long " * 39 + "name"]


@dataclass(frozen=True)
class Listed(Result):
    rows: dict
    headline: str = "=<i>headline</i>"

    def to_frame(self):
        return pd.DataFrame({"=value": self.rows.values()}, pd.Index(self.rows, name="name"))

    def _contents(self):
        return {"rows": self.rows, "estimate": Estimate(1.0, -math.inf, math.nan)}


NAMED = Listed(dict.fromkeys(NAMES, -1 / 3))


@pytest.fixture(scope="module")
def model():
    part = cbmlab.Component(life=cbmlab.Exponential(mean=50), corrective=cbmlab.Work(duration=2, cost=1))
    system = cbmlab.System(structure=cbmlab.Block(series=NAMES))
    return cbmlab.Model(components=dict.fromkeys(NAMES, part), system=system, title="</title><script>\x00")


def test_names_stay_text_in_a_report_and_its_pictures(model):
    result = cbmlab.report(model, replications=5, jobs=1)
    page = Markup(result.html)
    assert not page.all("script") + page.all("b")
    assert set(NAMES) <= set(page.pieces)
    diagram, downtime, history = (Markup(svg.partition("</svg>")[0]) for svg in result.html.split("<svg")[1:4])
    assert all(set(NAMES[:-1]) <= set(picture.pieces) for picture in (diagram, downtime, history))
    assert "\x00" not in result.html
    notebook = Markup(result._repr_html_())
    assert notebook.tags == [("iframe", notebook.all("iframe")[0] | {"srcdoc": result.html, "sandbox": None})]


def test_names_stay_text_in_the_plots_of_results(model):
    validation = cbmlab.validate(model, replications=5, jobs=1)
    assert set(NAMES[:-1]) <= set(Markup(chart(validation.simulation.plot(), "").svg).pieces)
    assert "system failures due to $x^2$" in Markup(chart(validation.plot(), "").svg).pieces


def test_names_stay_text_in_a_notebook():
    page = Markup(NAMED._repr_html_())
    assert {*NAMES, NAMED.headline} <= set(page.pieces)
    assert "mathjax_ignore" in page.tags[0][1]["class"]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_stays_text_in_the_terminal(name, tmp_path):
    path = tmp_path / "model.toml"
    unit = 'life = { distribution = "exponential", mean = 9 }\ncorrective = { duration = 1 }'
    path.write_text(f"format = 1\n[components.{json.dumps(name)}]\n{unit}", "utf-8")
    status, output, _ = run("solve", path, "--all")
    assert (status, f"unavailability.{name} " in output) == (0, True)
    assert f"All the downtime is due to {name}." in run("solve", path)[1]


def test_csv_defuses_formulas_and_keeps_every_digit_and_letter(tmp_path):
    NAMED.save(tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["name", "'=value"]
    assert [name for name, _ in rows] == [f"'{name}" if name in ("=1+1", "@SUM(A1)") else name for name in NAMES]
    assert {float(value) for _, value in rows} == {-1 / 3}


def test_excel_holds_names_as_strings_and_numbers_as_numbers(tmp_path):
    Listed(NAMED.rows | {"#N/A": 2.0, "bell\x07": 3.0}).save(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    names, values = book["results"].columns
    assert [cell.value for cell in names] == ["name", *NAMES, "#N/A", r"bell\u0007"]
    assert {cell.data_type for cell in (*names, values[0], *book["about"]["A"])} == {"s"}
    assert {cell.data_type for cell in values[1:]} == {"n"}


def test_json_keeps_names_and_has_null_for_what_is_not_finite(tmp_path):
    NAMED.save(tmp_path / "out.JSON")
    data = json.loads((tmp_path / "out.JSON").read_bytes())
    assert data == {"format": 1, "rows": NAMED.rows, "estimate": {"value": 1, "low": None, "high": None}, "notes": []}


def test_a_save_that_fails_leaves_no_draft_behind(tmp_path):
    (tmp_path / "out.csv").mkdir()
    with pytest.raises(cbmlab.InputError, match="cannot be written"):
        NAMED.save(tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (format_cell(1 - 1.234e-12), "0.999999999998766"),
        (format_cell(123456789.4), "123456789"),
        (format_cell(math.nan), ""),
        (number(33428827.0), "33,430,000"),
        (number(0.00346204), "0.003462"),
        (number(9.99996), "10"),
        (number(-0.0), "0"),
        (percent(0.99999996), "99.999996%"),
        (percent(0.0872, 2), "8.7%"),
    ],
)
def test_numbers_are_rounded_for_people_but_never_up_to_certainty(written, expected):
    assert written == expected


def test_long_names_that_differ_at_the_end_stay_apart_when_shortened():
    first, second = (shortened("給水ポンプ" * 9 + end, 20) for end in "12")
    assert first != second
    assert text_width(first) <= 20
