"""XML as elements that know their lines. Nothing is expanded or fetched."""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from analytic.errors import InputError
from sim.model.spec import show

MAX_NESTING = 100
MAX_ELEMENTS = 300_000
_REMARKS = ("label", "attributes")


@dataclass(slots=True)
class Element:
    """One element, less its remarks."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: "list[Element]" = field(default_factory=list)

    def refuse(self, complaint: str) -> NoReturn:
        """Raise an error that names this element. `complaint` continues the sentence."""
        name = f" name={show(self.attributes['name'])}" if "name" in self.attributes else ""
        raise InputError(f"line {self.line}: <{self.tag[:60]}{name}> {complaint}")

    def get(self, attribute: str) -> str:
        """Return an attribute that must be there."""
        value = self.attributes.get(attribute, "").strip()
        if not value or not value.isprintable():
            self.refuse(f"has no {attribute}, or one that is not printable text; give it one.")
        return value

    def only_child(self, what: str) -> "Element":
        """Return the one element inside."""
        if len(self.children) != 1:
            self.refuse(f"holds {len(self.children)} elements; it must hold one {what}.")
        return self.children[0]


def parse(source: str | bytes) -> Element:
    """Return the root of a document."""
    parser, path, count = expat.ParserCreate(), [Element("", {}, 0)], 0

    def refuse(complaint: str) -> NoReturn:
        raise InputError(f"line {parser.CurrentLineNumber}: {complaint}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(path) > MAX_NESTING or count > MAX_ELEMENTS:
            refuse(f"there may be {MAX_ELEMENTS:,} elements, nested {MAX_NESTING} deep, at most; split the tree.")
        element = Element(tag, attributes, parser.CurrentLineNumber)
        if tag not in _REMARKS:
            path[-1].children.append(element)
        path.append(element)

    def text(data: str) -> None:
        if data.strip() and not any(element.tag in _REMARKS for element in path):
            refuse(f"<{path[-1].tag[:60]}> holds the text {show(data.strip())}; remove it, or put it in a <label>.")

    def doctype(_name: str, system: str | None, _public: str | None, has_declarations: int) -> None:
        if system or has_declarations:
            refuse("the DOCTYPE declares entities or names another file, which are never read; remove it.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, doctype
    try:
        parser.Parse(source, True)
    except expat.ExpatError as error:
        where = f"line {error.lineno}, column {error.offset + 1}"
        raise InputError(f"{where}: this is not well-formed XML ({expat.ErrorString(error.code)}); mend it.") from None
    except (LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("its encoding cannot be read; save it as UTF-8.") from None
    return path[0].children[0] if path[0].children else refuse("there is nothing but a remark.")


def number_in(element: Element, attribute: str) -> float:
    """Return an attribute that is a decimal number."""
    text = element.get(attribute)
    if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text[:400]) or len(text) > 400:
        element.refuse(f"has {attribute}={show(text)}; it must be a number such as 2 or 1.5e-3.")
    return float(text)
