"""Pieces of SVG with a size, from which diagrams are put together. All text passes through `text`."""

from dataclasses import dataclass
from html import escape

from cbmlab.output.wording import shortened, text_width

Point = tuple[float, float]

INK, FAINT = "#333333", "#666666"
PLAIN, GOOD, WARNING, BAD = "#e8f1f8", "#e3f4ee", "#fdf1d8", "#fbe5d9"
LETTER, SMALL_LETTER = 7.4, 6.1  # generous widths, in pixels, of a letter in each size

_MARGIN = 8
_NAME_WIDTH, _DETAIL_WIDTH = 24, 30


@dataclass(frozen=True)
class Drawing:
    """Markup that fills a rectangle. Wires meet its left and right edges at the height `axis`."""

    width: float
    height: float
    axis: float
    markup: str

    def at(self, x: float, y: float) -> str:
        """Return the markup with its top left corner moved."""
        return f'<g transform="translate({x:.1f} {y:.1f})">{self.markup}</g>'

    def svg(self, description: str) -> str:
        """Return a whole picture, with a description for those who cannot see it."""
        width, height = round(self.width + 2 * _MARGIN), round(self.height + 2 * _MARGIN)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{escape(description)}" '
            f'width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
            f'font-family="Helvetica, Arial, sans-serif">{self.at(_MARGIN, _MARGIN)}</svg>'
        )


def text(x: float, y: float, words: str, small: bool = False, anchor: str = "start") -> str:
    """Return one line of text, with its baseline at y."""
    look = f'font-size="11" fill="{FAINT}"' if small else f'font-size="13" fill="{INK}"'
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {look}>{escape(words)}</text>'


def rectangle(x: float, y: float, width: float, height: float, fill: str, dashed: bool = False) -> str:
    """Return a rounded rectangle."""
    edge = f'stroke="{FAINT}" stroke-dasharray="4 3"' if dashed else f'stroke="{INK}"'
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" rx="4" fill="{fill}" {edge}/>'


def wire(*points: Point, colour: str = INK) -> str:
    """Return straight lines through points."""
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.2"/>'


def arrowhead(start: Point, tip: Point, colour: str = INK) -> str:
    """Return the head of an arrow that comes from `start`."""
    way = complex(*tip) - complex(*start)
    corners = [complex(*tip) + way / (abs(way) or 1) * offset for offset in (0, -8 + 3.5j, -8 - 3.5j)]
    return f'<polygon points="{" ".join(f"{at.real:.1f},{at.imag:.1f}" for at in corners)}" fill="{colour}"/>'


def box(name: str, detail: str = "", fill: str = PLAIN, least_width: float = 0, least_height: float = 0) -> Drawing:
    """Return a box with a name, and a smaller line below it. The whole name shows when pointed at."""
    shown, detail = shortened(name, _NAME_WIDTH), shortened(detail, _DETAIL_WIDTH)
    width = max(LETTER * text_width(shown) + 18, SMALL_LETTER * text_width(detail) + 14, least_width)
    height = max(42 if detail else 30, least_height)
    markup = f"<title>{escape(name)}</title>" * (shown != name) + rectangle(0, 0, width, height, fill)
    markup += text(width / 2, height / 2 + (-2 if detail else 4.5), shown, anchor="middle")
    markup += text(width / 2, height / 2 + 12, detail, small=True, anchor="middle") if detail else ""
    return Drawing(width, height, height / 2, markup)


def framed(inner: Drawing, caption: str, stacked: bool = False) -> Drawing:
    """Return a drawing inside a frame with a caption. A `stacked` frame stands for several copies."""
    width = max(inner.width + 24, SMALL_LETTER * text_width(caption) + 16)
    height, left, axis = inner.height + 34, (width - inner.width) / 2, inner.axis + 24
    markup = "".join(rectangle(shift, shift, width, height, "white", dashed=True) for shift in (6, 3)) * stacked
    markup += rectangle(0, 0, width, height, "white", dashed=True) + text(8, 15, caption, small=True)
    markup += wire((0, axis), (left, axis)) + wire((left + inner.width, axis), (width + 6 * stacked, axis))
    return Drawing(width + 6 * stacked, height + 6 * stacked, axis, markup + inner.at(left, 24))
