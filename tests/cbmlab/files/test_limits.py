"""Small files cannot take much time or memory, however they are written."""

import io
import time
import tomllib
import tracemalloc
import zipfile
from contextlib import contextmanager

import openpyxl
import pytest

import cbmlab
from cbmlab.files.catalogue import example_path
from cbmlab.files.tables import read_table
from cbmlab.files.toml_text import NestingError, parse_toml, parse_toml_value


@contextmanager
def cheaply():
    began = time.process_time()
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
    assert time.process_time() - began < 10


@pytest.mark.parametrize("part", ['"a"', "'a'", " a ", '""', '"a.\\"#"', "a.'b'.\t\"c\"", "1"])
@pytest.mark.parametrize(
    "line", ["{} = 1", "[{}]", "[[ {} ]]", "x = {{ y = 1, {} = 1 }}", "x = ['''\n'''', {{ {} = 1 }}]"]
)
def test_a_long_dotted_key_is_refused_before_it_is_parsed(tmp_path, monkeypatch, part, line):
    (tmp_path / "deep.toml").write_text("format = 1 # it's\n" + line.format(".".join([part] * 2000)))
    monkeypatch.setattr(tomllib, "loads", None)
    with pytest.raises(cbmlab.InputError, match="more than 50 deep"):
        cbmlab.load(tmp_path / "deep.toml")


@pytest.mark.parametrize("value", ['"{}"', "'{}'", '"""\n"\\"""\n{}\n"""', "'''\n''{}'''", "1 # {}"])
def test_dots_in_text_and_comments_are_no_key(value):
    text = f"x = {value.format('a.' * 100)}\ny = [{'1.5, ' * 100}]"
    assert parse_toml(text) == tomllib.loads(text)


def test_text_that_is_never_closed_is_scanned_once():
    for text in ('x = "' + '\\"' * 100_000, 'x = """' + '\\"""\n' * 50_000):
        with cheaply(), pytest.raises(tomllib.TOMLDecodeError):
            parse_toml(text)


def test_values_in_cells_and_options_keep_to_the_limit_too():
    for text in ("{ " + '"a".' * 2000 + "a = 1 }", "[" * 60 + "]" * 60, "[" * 5000):
        with pytest.raises(NestingError):
            parse_toml_value(text)


@pytest.mark.parametrize("sheet", ["assets", "model"])
def test_a_long_dotted_key_in_a_register_is_refused(tmp_path, sheet):
    book, key = openpyxl.load_workbook(example_path("process-plant").with_suffix(".xlsx")), "life" + ".a" * 3000
    page = book[sheet]
    if sheet == "model":
        page.append([key, 1])
    else:
        for row, value in ((2, 1), (1, key)):
            page.cell(row, page.max_column + row - 1, value)
    book.save(tmp_path / "plant.xlsx")
    with pytest.raises(cbmlab.InputError, match="50 parts"):
        cbmlab.load(tmp_path / "plant.xlsx")


def workbook(path, rows):
    """Write the header "life", then rows given as XML, and a second sheet."""
    book, plain = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["life"])
    book.create_sheet("notes")
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            added = "".join(rows).encode() if name.endswith("sheet1.xml") else b""
            target.writestr(name, source.read(name).replace(b"</sheetData>", added + b"</sheetData>"))
    return path


def row(number, value=None, beside=""):
    cell = "" if value is None else f'<c r="A{number}"><v>{value}</v></c>'
    return f'<row r="{number}">{cell}{beside.format(number)}</row>'


def test_far_off_row_numbers_cost_nothing_and_are_kept(tmp_path):
    path = workbook(tmp_path / "far.xlsx", [row(2, 5), row(1_048_576, 6), row(2_000_000_000, 7)])
    with cheaply():
        table = read_table(path)
    assert (list(table.numbers("life")), list(table.lines)) == ([5, 6, 7], [2, 1_048_576, 2_000_000_000])


@pytest.mark.parametrize("beside", ['<c r="XFD{}" s="0"/>', '<c r="BXX{}" s="0"></c>'])
def test_far_off_formatted_cells_cost_nothing(tmp_path, beside):
    rows = [row(number, number if number < 2000 else None, beside) for number in range(2, 20_000)]
    rows[:2] = [row(n, value).replace("<v>", "<f>1+1</f><v>") for n, value in ((2, 0), (3, 3))]  # read a second way
    path = workbook(tmp_path / "far.xlsx", rows)
    with cheaply():
        table = read_table(path)
    assert list(table.numbers("life")) == [0, *range(3, 2000)]


def test_cells_keep_their_columns_after_many_blanks(tmp_path):
    blanks = '<c s="0"/>' * 60
    rows = [f'<row r="{n}"><c><v>1</v></c>{blanks}<c{at}><v>{n}</v></c></row>' for n, at in ((3, ""), (4, ' r="BJ4"'))]
    header = '<row r="2"><c r="A2" t="str"><v>one</v></c><c r="BJ2" t="str"><v>far</v></c></row>'
    assert list(read_table(workbook(tmp_path / "wide.xlsx", [header, *rows])).numbers("far")) == [3, 4]
