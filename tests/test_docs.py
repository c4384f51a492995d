"""The manual is true: its examples run, its links lead somewhere, and its reference matches the code."""

import contextlib
import io
import json
import re
import runpy
import shlex
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import pytest
from command_line import run, run_json

import cbmlab
from cbmlab.files.models.schema import model_file_schema

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def blocks_of(page):
    return BLOCK.findall(page.read_text("utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, printed = {}, ""
    for language, title, text in blocks_of(page):
        if title == "output":  # quotes what the commands before it printed
            assert [line for line in text.splitlines() if line.removesuffix("...").strip() not in printed] == []
        elif title:
            Path(title).write_text(text, encoding="utf-8")
        if language == "toml":
            tomllib.loads(text)
        elif language == "python":
            with contextlib.redirect_stdout(io.StringIO()):
                exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                printed += run_line(shlex.split(line, comments=True)) or ""


def run_line(words):
    """Run a cbmlab command in this process, which is quicker. CI itself runs the commands that install and test."""
    if not words or words[0] in ("make", "pip"):
        return None
    if words[0] != "cbmlab":
        subprocess.run([sys.executable if word == "python" else word for word in words], check=True)
        return None
    redirected = words[-2:-1] == [">"]
    status, output, errors = run(*words[1 : -2 if redirected else None])
    assert status == 0, f"{shlex.join(words)}: {errors}"
    if redirected:
        Path(words[-1]).write_text(output, encoding="utf-8")
    return output


def test_the_commands_that_start_a_cluster_work_on_loopback():
    pytest.importorskip("distributed")
    text = next(text for _, title, text in blocks_of(ROOT / "docs" / "long-runs.md") if title == "cluster.txt")
    with socket.create_server(("127.0.0.1", 0)) as vacant:
        port = str(vacant.getsockname()[1])
    for name, value in (("HEAD", "127.0.0.1"), ("THIS", "127.0.0.1"), ("8786", port), ("8787", "0")):
        text = text.replace(name, value)
    *services, job = map(shlex.split, text.splitlines())
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([sys.executable, "-m", *words], **quiet) for words in services]
    try:
        on_cluster = run_json(*job[1:])
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()
    assert on_cluster[0] == 0
    assert on_cluster[1]["points"] == run_json(*job[1:-2])[1]["points"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_reference_matches_the_code():
    for path, content in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["pages"]().items():
        assert path.read_text("utf-8") == content, "run python docs/make_reference.py"


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft202012Validator(model_file_schema())


@pytest.mark.parametrize("name", cbmlab.examples().texts)
def test_the_schema_accepts_each_example(schema, name):
    document = tomllib.loads(cbmlab.examples(name).texts[name])
    schema.validate(json.loads(json.dumps(document, default=str)))  # editors take a date for text


@pytest.mark.parametrize(
    ("good", "bad"), [("corrective", "correctve"), ("shape = 1.1", "shap = 1.1"), ("= 400", "= -4")]
)
def test_the_schema_catches_a_slip(schema, good, bad):
    assert not schema.is_valid(tomllib.loads(cbmlab.examples("pump").texts["pump"].replace(good, bad)))
