"""One line of a table as its fields, and one field as a weight."""

import re
from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from bisper.errors import BisperError
from bisper.graph.labels import NUMBER
from bisper.readers.source import LineError
from bisper.readers.text import Chunk

COMMENT_MARKS = ("#", "%", "//")
MISSING_VALUES = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"}
# These start like comments, but stand where a node should be.
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")
_MAX_LINES_IN_QUOTES = 100
_ATTRIBUTES = re.compile(r"""(?<=[\s,;|])\{\s*(?:\}$|['"].*\}$)""")
_WEIGHT_ATTRIBUTE = re.compile(r"""[{,]\s*['"]weight['"]\s*:\s*(?:np\.\w+\()?['"]?([^,})'"]*)""", re.IGNORECASE)
_COMMENT_AFTER_NUMBER = re.compile(r"([\t,;|] *[-+.\deE]*[\d}]|\}) *(?:#|//|\s%).*")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Row(NamedTuple):
    line: int
    fields: list[str]


def rows(chunk: Chunk, separator: str, following: Iterator[Chunk], comments: set[str] | None = None) -> Iterator[Row]:
    """The rows of a chunk that are neither blank nor comments. Quotes may run on into the following chunks.

    `comments` collects the first field of each comment.
    """
    lines = deque(chunk.lines())
    while lines:
        number, line = lines.popleft()
        if line.lstrip().startswith(COMMENT_MARKS):
            if error := SPREADSHEET_ERROR.match(line.lstrip()):
                raise LineError(number, f"{error.group()} is a spreadsheet's error, not a node. Mend the row")
            if comments is not None:
                comments.add(line.split(None if separator == " " else separator)[0].strip())
            continue
        while (fields := split(line, separator)) is None:
            if not lines and (more := next(following, None)):
                lines.extend(more.lines())
            if not lines or line.count("\n") > _MAX_LINES_IN_QUOTES:
                raise LineError(number, 'a quote is never closed. Close it, and write a quote within quotes as ""')
            line += "\n" + lines.popleft()[1]
        if fields:
            yield Row(number, fields)


def split(line: str, separator: str) -> list[str] | None:
    """The trimmed fields, without empty ones at the end. None if a quote is still open."""
    if "#" in line or "%" in line or "//" in line:
        line = _without_comment(line, separator)
    if "{" in line and (attributes := _ATTRIBUTES.search(line.rstrip())):
        ends = split(line[: attributes.start()], separator)
        if ends is not None:
            return [*ends, attributes.group()]
    if '"' in line:
        fields = _split_quoted(line, separator)
    else:
        fields = line.split() if separator == " " else [field.strip() for field in line.split(separator)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _without_comment(line: str, separator: str) -> str:
    """A mark starts a comment only after the two nodes, so that C#, #tag and http://a stay labels."""
    if '"' in line or "{'" in line:
        return re.sub(rf"""(["}}]|[{separator}] *[-+.\deE]*\d)\s+(?:#|%|//)\s[^"}}]*$""", r"\1", line)
    if separator != " ":
        return _COMMENT_AFTER_NUMBER.sub(r"\1", line)
    words = line.split()
    return " ".join(words[: next((at for at in range(2, len(words)) if words[at].startswith(COMMENT_MARKS)), None)])


@cache
def _field_pattern(separator: str) -> re.Pattern[str]:
    if separator == " ":
        return re.compile(r'\s*(?:"((?:[^"]|"")*+)"(?=\s|$)|("(?:[^"]|"")*+$)|(\S*))(\s|$)')
    mark = re.escape(separator)
    return re.compile(rf' *(?:"((?:[^"]|"")*+)" *(?={mark}|$)|("(?:[^"]|"")*+$)|([^{mark}]*))({mark}|$)')


def _split_quoted(line: str, separator: str) -> list[str] | None:
    fields = []
    for match in _field_pattern(separator).finditer(line):
        quoted, unclosed, bare, more = match.groups()
        if unclosed:
            return None
        fields.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        if not more:
            break
    return fields


def is_number(field: str) -> bool:
    return NUMBER.fullmatch(field.replace(",", ".")) is not None


def weight_attribute(field: str) -> str:
    """The weight in a networkx attribute dictionary, or "" if it has none."""
    found = _WEIGHT_ATTRIBUTE.search(field)
    return found.group(1).strip() if found else ""


def decimal_mark(weights: list[str], separator: str) -> str:
    """The mark that these weights show to be the decimal one, or "" if they use both."""
    shown = {mark for weight in weights for mark in ".," if mark in weight and not _GROUPED.fullmatch(weight)}
    if shown:
        return shown.pop() if len(shown) == 1 else ""
    has_points_alone = any("." in weight for weight in weights) and not any("," in weight for weight in weights)
    return "," if separator == ";" and not has_points_alone else "."


def parse_weight(field: str, mark: str) -> float:
    """The value, NaN if it is missing. Whether an edge can have it is not decided here."""
    if _GROUPED.fullmatch(field) and field[-4] != mark:
        raise BisperError(
            f"the weight {field!r} may be a decimal or have a thousands separator. "
            "Write all weights with a decimal point and no separators, or use --weights ignore"
        )
    if is_number(field) or field.lower().lstrip("+-") in ("inf", "infinity"):
        return float(field.replace(",", "."))
    if field.lower() in MISSING_VALUES:
        return float("nan")
    raise BisperError(f"the weight {field[:40]!r} is not a plain number. Mend it, or use --weights ignore")
