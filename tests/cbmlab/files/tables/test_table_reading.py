import datetime
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cbmlab
from analytic.errors import InputError
from cbmlab.files.tables import read_table
from cbmlab.files.tables.roles import Roles

CLEAN = "asset,hours,status\nPümpe,1234.5,1\nB,20,0\nC,3.25,1\n"
SEMICOLONS = CLEAN.replace(",", ";")
SAME_TABLE = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "title and details": "Pump survey, north\nExported,2024-01-31\n\n" + CLEAN,
    "group names": "Asset,Data,Data\n" + CLEAN,
    "row of units": CLEAN.replace("status\n", "status\n,(h),\n"),
    "empty rows": CLEAN.replace("\nB", "\n\n,,\n  \nB") + ",,\n",
    "letter case and units": CLEAN.replace("asset,hours,status", "ASSET , Hours (h),Status"),
    "separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,1257.75,2\n",
    "joined files": CLEAN.replace("\nC", "\nasset,hours,status\nC"),
    "units in cells": "asset,hours,status\nPümpe,1234.5 h,1\nB,20 h,0\nC,3.25 h,1\n",
    "F and S": CLEAN.replace(",1\n", ",F\n").replace(",0\n", ",s\n"),
    "T and F": CLEAN.replace(",1\n", ",T\n").replace(",0\n", ",F\n"),
    "yes and no": CLEAN.replace(",1\n", ",Yes\n").replace(",0\n", ",NO\n"),
    "failed and censored": CLEAN.replace(",1\n", ",Failed\n").replace(",0\n", ",Censored\n"),
}


@pytest.fixture
def table_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


def assert_is_the_clean_table(table):
    assert table.text("asset").tolist() == ["Pümpe", "B", "C"]
    assert table.numbers("hours").tolist() == [1234.5, 20, 3.25]
    assert table.status("status").tolist() == [True, False, True]


@pytest.mark.parametrize("way", SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(table_of, way):
    assert_is_the_clean_table(table_of(SAME_TABLE[way]))


def test_a_data_frame_reads_like_its_file():
    frame = pd.DataFrame({"asset": ["Pümpe", "B", "C"], "hours": [1234.5, 20, 3.25], "status": [True, False, True]})
    assert_is_the_clean_table(read_table(frame.set_index("asset")))


def test_a_workbook_gives_its_first_filled_sheet_and_names_the_others(tmp_path):
    book = openpyxl.Workbook()
    page, day = book.create_sheet("Pumps"), datetime.datetime(1970, 1, 3)
    for row in [["Survey"], [], ["asset", "hours", "status", "date"], ["Pümpe", 1234.5, 1, day], ["B", "20", 0, day]]:
        page.append(row)
    page.append(["C", 3.25, True, day])
    book.create_sheet("Fans").append(["asset"])
    book.save(tmp_path / "data.xlsx")
    table = read_table(tmp_path / "data.xlsx")
    assert_is_the_clean_table(table)
    assert (table.dates("date").tolist(), table.lines.tolist()) == ([2, 2, 2], [4, 5, 6])
    assert "For Fans, give --sheet" in table.notes[0]


def test_a_workbook_number_with_three_decimals_is_never_taken_for_thousands(tmp_path):
    pd.DataFrame({"hours": [1.234, 2.345], "typed": ["1,5", "2,5"]}).to_excel(tmp_path / "data.xlsx", index=False)
    assert read_table(tmp_path / "data.xlsx").numbers("hours").tolist() == [1.234, 2.345]


@pytest.mark.parametrize(
    "spelling",
    ["2020-04-13", "2020/04/13", "13/04/2020", "4/13/20", "13.04.2020", "13 Apr 2020", "April 13, 2020", "13-Apr-20",
     "43934", "20200413", "2020-04-13T02:00:00+02:00", "4/13/2020 12:00 AM"],
)  # fmt: skip
def test_the_usual_spellings_give_the_same_date(spelling):
    days = (datetime.date(2020, 4, 13) - datetime.date(1970, 1, 1)).days
    table = read_table({"date": [spelling]})
    assert (table.holds_dates("date"), table.dates("date").tolist()) == (True, [days])


def test_an_ambiguous_date_is_settled_by_another_row_or_by_the_option(table_of):
    with pytest.raises(InputError, match=r'line 2: date is "03/04/1970".*--date-order'):
        table_of("date\n03/04/1970\n").dates("date")
    assert table_of("date\n03/04/1970\n", date_order="mdy").dates("date")[0] == 31 + 28 + 3
    assert table_of("date\n03/04/1970\n13/04/1970\n").dates("date")[0] == 31 + 28 + 31 + 2


def test_an_ambiguous_number_is_settled_by_another_column_or_by_the_option(table_of):
    with pytest.raises(InputError, match=r'line 2: hours is "1\.234".*--decimal'):
        table_of("hours;n\n1.234;1\n").numbers("hours")
    assert table_of("hours;n\n1.234;1\n", decimal="comma").numbers("hours")[0] == 1234
    assert table_of("hours;n\n1.234;0,5\n").numbers("hours")[0] == 1234
    assert table_of("hours;n\n1.234;0.5\n").numbers("hours")[0] == 1.234


def test_one_column_of_decimal_commas_is_one_column(table_of):
    assert table_of("hours\n12,5\n13,25\n").numbers("hours").tolist() == [12.5, 13.25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('asset,hours\n"two\nlines",1\n\nB,about 3\n', 'line 5: hours is "about 3", which is not a number'),
        ("asset,hours\nA,1\nB,\n", "line 3: hours is empty"),
        ("asset,hours\nA,1\nB,1_000\n", 'line 3: hours is "1_000"'),
        ("asset,hours\nA,1\nB,inf\n", "line 3: .* finite"),
        ("asset,hours\nA,1 h\nB,2 days\n", "line 3: .* one unit"),
        ("asset,hours\nA,1\nB,2k\n", "line 3: .* no unit"),
        ("asset;hours\nA;1.5\nB;2,5\n", "line 3: .* one mark"),
        ("asset,hours\nA,1\nB,2\nC,1,234\n", "line 4 has 3 cells"),
        ('asset,hours\nA,1\n"B,2\nC,3\n', "line 3 cannot be split"),
        ("hours,Hours ,hours\n1,2,3\n", "2 columns named"),
        ("asset,huors\nA,1\n", 'Did you mean "huors"'),
        ("asset,hours\n", "no rows"),
        ("\n", "is empty"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as CSV or .xlsx"),
        (b"PK\x03\x04 a broken one", "cannot be read as a workbook"),
    ],
)
def test_an_error_names_the_line_the_value_and_the_remedy(table_of, content, message):
    with pytest.raises(InputError, match=message):
        table_of(content).numbers("hours")


def test_dropped_rows_are_counted_with_their_lines(table_of):
    table = table_of("asset,hours\nA,n/a\nB,2\nC,\n")
    assert table.drop(table.missing("hours"), "with no hours").numbers("hours").tolist() == [2]
    assert table.notes[0].endswith("2 rows with no hours left out (lines 2, 4).")


def test_a_column_is_guessed_only_where_one_alone_fits():
    roles = Roles(read_table({"Failure Time": [1], "Asset ID": [1], "Status": [1]}), {})
    assert [roles.optional(role) for role in ("event", "unit", "time")] == ["Status", "Asset ID", "Failure Time"]
    with pytest.raises(InputError, match="hours or cycles could be the time; choose with --time"):
        Roles(read_table({"hours": [1], "cycles": [1]}), {}).required("time")


@given(st.text(alphabet='ab1.,;\t"\n -/e', max_size=40))
def test_any_text_is_read_or_refused_without_a_crash(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text)
    try:
        table = read_table(path)
        assert len(table.numbers(table.columns[0], blank=np.nan)) == len(table)
    except InputError as error:
        assert "any.csv" in str(error)  # noqa: PT017 (either outcome is right)


def test_a_demand_profile_is_read_again_when_its_file_changes(tmp_path):
    (tmp_path / "model.toml").write_text(
        'format = 1\ncomponents.a.life = 1\nsystem.demand.profile = { file = "load.csv", column = "load" }\n'
    )
    for version, load in enumerate((0.5, 0.7)):
        (tmp_path / "load.csv").write_text(f"hour,Load\n1,{load}\n2,1\n")
        os.utime(tmp_path / "load.csv", (version, version))
        assert cbmlab.load(tmp_path / "model.toml").model.system.demand.profile == (load, 1)
