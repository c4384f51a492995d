"""A result in a screenful: the answer in words, a few tables cut to fit, and how it was reached."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from cbmlab.output.wording import text_width

SCREEN_LINES, SCREEN_WIDTH = 40, 100
INTERVAL = "95% interval"

_FEWEST_ROWS, _FEWEST_OF_THE_FIRST = 4, 8


@dataclass(frozen=True)
class Table:
    """Rows of text. The first `labels` columns are words and the rest are figures."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    title: str = ""
    ranking: Sequence[int] = ()
    """The rows that a cut spares first. The others follow from the top."""
    most: int | None = None
    """How many rows are worth showing even where there is room."""
    optional: bool = False
    """Whether the whole table may go to make room."""

    def cut(self, count: int) -> "Table":
        """Keep so many rows, of which the last counts those that are left out."""
        if count >= len(self.rows):
            return self
        kept = sorted(list(dict.fromkeys([*self.ranking, *range(len(self.rows))]))[: count - 1])
        rest = [f"and {len(self.rows) - len(kept):,} more", *[""] * (len(self.headings) - 1)]
        return replace(self, rows=[*(self.rows[row] for row in kept), rest], ranking=())

    def without_empty_columns(self) -> "Table":
        """Drop the columns in which no row says anything."""
        kept = [at for at in range(len(self.headings)) if any(row[at] for row in self.rows)]
        headings, *rows = ([row[at] for at in kept] for row in (self.headings, *self.rows))
        return replace(self, headings=headings, rows=rows, labels=sum(at < self.labels for at in kept))

    def to_html(self) -> str:
        """Return the table for a notebook, under its title."""

        def line(tag: str, cells: Sequence[str]) -> str:
            sides = ("left" if at < self.labels else "right" for at in range(len(cells)))
            each = zip(sides, map(html.escape, cells), strict=True)
            return (
                "<tr>" + "".join(f'<{tag} style="text-align: {side}">{text}</{tag}>' for side, text in each) + "</tr>"
            )

        look = "caption-side: top; text-align: left; font-weight: bold"
        caption = f'<caption style="{look}">{html.escape(self.title)}</caption>' * bool(self.title)
        body = "\n".join(line("td", row) for row in self.rows)
        return f"<table>{caption}<thead>{line('th', self.headings)}</thead>\n<tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Brief:
    """The answer first, then tables with the most important first, then remarks such as the method."""

    answer: str
    tables: Sequence[Table] = ()
    remarks: str = ""

    def fitted(self, notes: Sequence[str] = ()) -> "Brief":
        """Cut the tables, the first one last, until all fits a screen with the notes, which are never cut."""
        tables = [table for table in self.tables if table.rows]
        counts = [min(len(table.rows), table.most or len(table.rows)) for table in tables]
        room = SCREEN_LINES - sum(map(lines_of, (self.answer, self.remarks, *notes))) - 2

        def excess() -> int:
            return sum(n + 3 + bool(table.title) for table, n in zip(tables, counts, strict=True) if n) - room

        later = range(len(tables) - 1, 0, -1)
        for at in later:
            if tables[at].optional and excess() > sum(max(counts[each] - _FEWEST_ROWS, 0) for each in later):
                counts[at] = 0
        counts[1:] = [min(count, SCREEN_LINES) for count in counts[1:]]
        while later and excess() > 0 and counts[longest := max(later, key=counts.__getitem__)] > _FEWEST_ROWS:
            counts[longest] -= 1
        if tables:
            counts[0] = min(counts[0], max(_FEWEST_OF_THE_FIRST, counts[0] - excess()))
        kept = [table.cut(n).without_empty_columns() for table, n in zip(tables, counts, strict=True) if n]
        return replace(self, tables=kept)

    def to_html(self) -> str:
        """Return it all for a notebook."""
        tables = [table.to_html() for table in self.tables]
        return "\n".join([paragraph(self.answer), *tables, paragraph(self.remarks)])


def ever_closer(count: int) -> list[int]:
    """Return rows in an order of which every beginning is spread over them all."""
    return [round(step * (count - 1) / parts) for parts in (1, 2, 4, 8, 16, 32, 64) for step in range(parts + 1)]


def lines_of(text: str) -> int:
    """Return how many lines of a screen some text takes."""
    return sum(max(math.ceil(text_width(line) / SCREEN_WIDTH), 1) for line in text.splitlines())


def paragraph(text: str) -> str:
    """Return text as HTML."""
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>" if text else ""
