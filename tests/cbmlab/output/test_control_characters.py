"""No control character in what a user hands over reaches a terminal, or spoils an SVG or Excel file."""

import json
import re
import sys
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest
from command_line import run

from analytic.legible import legible
from cbmlab.files.catalogue import example_path

NAME = "a\x1b]0b\x07\x08\x9b\u202e\uffffz"
SPELT = r"a\u001b]0b\u0007\u0008\u009b\u202e\uffffz"
UNIT = 'life = { distribution = "exponential", mean = 9 }\ncorrective = { duration = 1, cost = 1 }\n'


def assert_clean(text):
    assert not re.search("[\x07\x08\x1b\x9b\u202e\uffff]", text)


def outputs(folder, *arguments):
    """Run a command that draws and saves, check both files, and return all that it printed and wrote."""
    status, output, notes = run(*arguments, "--all", "-o", folder / "out.xlsx", "--plot", folder / "out.svg")
    assert status == 0, notes
    with zipfile.ZipFile(folder / "out.xlsx") as book:
        parts = [(folder / "out.svg").read_bytes(), *map(book.read, book.namelist())]
    texts = [output + notes, *("".join(ElementTree.fromstring(part).itertext()) for part in parts)]
    assert_clean("".join(texts))
    return texts[0], "".join(texts[2:])


def test_ordinary_text_in_any_script_is_left_alone():
    text = "Pumpe\u00a0Ä\t泵 \u200fمضخة\u200c 👨\u200d🔧\nsecond line"
    assert (legible(text), legible(NAME)) == (text, SPELT)


@pytest.mark.parametrize(
    "text",
    [
        "[components.{name}]\n" + UNIT,
        "{name} = 1\n[components.pump]\n" + UNIT,
        "[parameters]\n{name} = 1",
        "include = {name}",
        "[components.pump]\n" + UNIT + "[system]\nstructure.series = [{name}]",
        "[components.pump]\nlife = {name}",
    ],
)
def test_a_refusal_of_a_model_file_spells_them_out(tmp_path, text):
    (tmp_path / "model.toml").write_text("format = 1\n" + text.replace("{name}", json.dumps(NAME)))
    status, _, complaint = run("solve", tmp_path / "model.toml")
    assert status == 2
    assert_clean(complaint)


def test_a_fault_tree_is_refused_without_them(tmp_path):
    gate = '<define-gate name="a&#x9b;&#x202e;"><basic-event name="b"/></define-gate>'
    (tmp_path / "tree.xml").write_text(f"<opsa-mef>{gate}</opsa-mef>")
    status, _, complaint = run("solve", tmp_path / "tree.xml")
    assert (status, r"a\u009b\u202e" in complaint) == (2, True)


def test_the_groups_and_headers_of_a_table_keep_apart(tmp_path):
    rows = [f"{life},{NAME}{mark}" for mark in "\x01\x02" for life in (3, 5, 8, 9, 12, 20)]
    (tmp_path / "lives.csv").write_text("\n".join([f"life ({NAME}),site", *rows]), "utf-8")
    for text in outputs(tmp_path, "fit", "life", tmp_path / "lives.csv", "--by", "site", "--distribution", "weibull"):
        assert SPELT + r"\u0001" in text
        assert SPELT + r"\u0002" in text


def test_the_tags_of_a_register_are_spelt_out(tmp_path):
    book = openpyxl.load_workbook(example_path("process-plant").with_suffix(".xlsx"))
    book["assets"]["A2"] = "a\x9b\u202ez"
    book.save(tmp_path / "plant.xlsx")
    _, saved = outputs(tmp_path, "simulate", tmp_path / "plant.xlsx", "--horizon", 99, "--replications", 2)
    assert r"a\u009b\u202ez" in saved


@pytest.mark.skipif(sys.platform == "win32", reason="no file can have such a name")
def test_the_names_of_files_and_free_text_are_spelt_out(tmp_path):
    odd, plain, text = tmp_path / "a\x1b[2J\x07.toml", tmp_path / "plain.toml", json.dumps(NAME)
    for path in (odd, plain):
        path.write_text(f"format = 1\ntitle = {text}\ndescription = {text} # \x9b\n[components.pump]\n{UNIT}", "utf-8")
    options = "--replications", 3, "--jobs", 1
    assert all(r"a\u001b[2J\u0007" in text for text in outputs(tmp_path, "compare", plain, odd, *options))
    assert run("report", odd, "-o", tmp_path / "report.html", *options)[0] == 0
    assert_clean(page := (tmp_path / "report.html").read_text("utf-8"))
    assert SPELT in page
