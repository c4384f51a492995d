"""Users' text in a form that is safe to show."""

import re

# What steers a terminal or turns a line round, and what XML, and so SVG and Excel, cannot hold.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Spell out control characters as a model file would, so that names which differ by one stay apart.

    Tabs and the ends of lines stay.
    """
    if text.isprintable():
        return text
    return _CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", text.replace("\r\n", "\n"))
