"""What a page is made of, and how it becomes HTML. Everything but a picture's SVG is escaped by the template."""

import hashlib
import html
import io
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import jinja2
import matplotlib
from matplotlib.figure import Figure

from analytic.legible import legible
from cbmlab.output.brief import Table

MAX_ROWS = 1000


@dataclass(frozen=True)
class Picture:
    """An SVG element, with its caption."""

    svg: str
    caption: str = ""


@dataclass(frozen=True)
class Listing:
    """Text to be shown exactly as it is."""

    text: str


Block = str | Picture | Table | Listing  # plain text is a paragraph


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. One with no blocks is left out."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Tile:
    """One key figure, with smaller lines under it."""

    label: str
    value: str
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Answer:
    """The top of the page, for a reader who goes no further."""

    verdict: str
    explanation: str
    tiles: Sequence[Tile] = ()
    table: Table | None = None
    cautions: Sequence[str] = ()
    good: bool = True


def chart(figure: Figure, caption: str, description: str = "") -> Picture:
    """Return a figure as SVG whose text stays text, and whose ids clash with no other figure's."""
    stream = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "cbmlab"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the browser's fonts draw it
        figure.savefig(stream, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = stream.getvalue().partition("<svg")[2]
    prefix = "f" + hashlib.blake2b(svg.encode(), digest_size=4).hexdigest()
    svg = re.sub(r"<[^>]+>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\1{prefix}-", tag[0]), svg)
    svg = re.sub(r"<style[^<]*</style>", "", svg)  # it would apply to the whole page
    return Picture(f'<svg class="chart" role="img" aria-label="{html.escape(description or caption)}"{svg}', caption)


def render(title: str, description: str, answer: Answer, sections: Sequence[Section], version: str) -> str:
    """Return the page."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cbmlab.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    page = environment.get_template("report.html").render(
        title=title,
        description=description,
        answer=answer,
        sections=[section for section in sections if section.blocks],
        version=version,
        max_rows=MAX_ROWS,
    )
    return legible(page)
