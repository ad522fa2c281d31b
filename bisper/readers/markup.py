"""XML as a tree without namespaces. Entities and deep nesting are refused before they cost anything."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from bisper.errors import BisperError
from bisper.readers.options import Options
from bisper.readers.registry import File
from bisper.readers.text import Text

MAX_DEPTH = 200
_ROOT = re.compile(r"(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE(?:[^\[>]|\[.*?\])*+>\s*)*+<(?:\w+:)?([\w-]+)", re.DOTALL)


def root_name(file: File) -> str:
    """Return the name of the first element, or "" if the file does not start like XML."""
    return match[1].lower() if (match := _ROOT.match(file.opening)) else ""


def refuse_entity(*_: object) -> None:
    raise BisperError("the file declares XML entities, which can swell without limit. Export it without a DOCTYPE")


def parse_xml(file: File, kind: str) -> Element:
    declared = re.match(rb"""(?:\xef\xbb\xbf)?\s*<\?xml[^>]*encoding=["']([\w-]+)""", file.start)
    name = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    file.text = Text(file.source.open(), Options(encoding=file.options.encoding or name).encoding)
    builder, parser, depth = TreeBuilder(), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise BisperError(
                f"this {kind} is nested more than {MAX_DEPTH} deep, which no graph needs. Export it again"
            )
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(re.sub(r"^\s*<\?xml[^>]*>", "", file.text.read_all()), True)
    except expat.ExpatError as cause:
        raise BisperError(f"this {kind} is malformed or cut off ({cause}). Export it again") from None
    return builder.close()


def required(element: Element, attribute: str) -> str:
    if (value := element.get(attribute)) is None:
        raise BisperError(f"a <{element.tag}> has no {attribute}, so the file is malformed. Export it again")
    return value
