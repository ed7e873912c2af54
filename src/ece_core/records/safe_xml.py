"""XML from any source: no entity is expanded, and nothing outside the file is read.

This is Python's expat. defusedxml would refuse entities too, but sets no limit on elements or depth.
"""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ece_core.records import limits
from ece_core.support.errors import EceError
from ece_core.support.text import decode_text

_MOST_ELEMENTS = 400_000
_DEEPEST = 100


def local_name(name: str) -> str:
    return name.rpartition(":")[2]


def new_parser(file: str) -> Any:
    def refuse(*_: object) -> None:
        raise EceError(f"{file} declares XML entities, which no recording needs and which are not expanded.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.specified_attributes = True
    parser.EntityDeclHandler = refuse
    return parser


def root_name(start: bytes) -> str:
    """The first element of a file that begins with these bytes, or "" if it is not XML."""
    text = decode_text(start).lstrip()
    if not re.match(r"<(\?xml|!|[A-Za-z_][^>]*>\s*<)", text):
        return ""
    text = re.sub(r"<!--.*?(-->|$)", "", text, flags=re.DOTALL)
    match = re.search(r"<(?:!DOCTYPE\s+)?([A-Za-z_][\w:.-]*)", text)
    return local_name(match[1]) if match else ""


def text_of(parent: Element, path: str) -> str:
    return (parent.findtext(path) or "").strip()


def number_in(text: str) -> float:
    """A gain, a rate or a time, perhaps with a decimal comma."""
    number = float(text.replace(",", "."))
    if not 1e-15 < abs(number) < 1e15:
        raise ValueError(f"{number:g} is out of range")
    return number


def read_xml(path: Path) -> Element:
    limits.check_limit(path.stat().st_size, limits.MAX_XML_BYTES, "bytes of XML", path.name)
    return parse_xml(path.read_bytes(), path.name)


def parse_xml(content: bytes, file: str) -> Element:
    """The tree, without namespaces."""
    builder, parser = TreeBuilder(), new_parser(file)
    count = depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1, depth + 1
        if count > _MOST_ELEMENTS or depth > _DEEPEST:
            raise EceError(
                f"{file} passes the limit of {_MOST_ELEMENTS:,} XML elements, nested up to {_DEEPEST} deep."
            )
        builder.start(local_name(tag), {local_name(name): value for name, value in attributes.items()})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(local_name(tag))

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(decode_text(content).lstrip(), True)  # exporters often state the wrong encoding
    except expat.ExpatError as error:
        raise EceError(f"{file} is damaged or cut short: its XML breaks off ({error}).") from None
    return builder.close()
