"""One line of a table as its fields."""

import re
from collections import deque
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from bisper.readers.source import LineError
from bisper.readers.text import Chunk

COMMENT_MARKS = ("#", "%", "//")
# These start like comments, but stand where a node should be.
SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")
_MAX_LINES_IN_QUOTES = 100
_ATTRIBUTES = re.compile(r"""(?<=[\s,;|])\{\s*(?:\}$|['"].*\}$)""")
_COMMENT_AFTER_NUMBER = re.compile(r"([\t,;|] *[-+.\deE]*[\d}]|\}) *(?:#|//|\s%).*")


class Row(NamedTuple):
    line: int
    fields: list[str]


def comment_marks(separator: str) -> tuple[str, ...]:
    return tuple(mark for mark in COMMENT_MARKS if mark[0] != separator)


def require_no_spreadsheet_error(number: int, comment: str) -> None:
    if error := SPREADSHEET_ERROR.match(comment.lstrip()):
        raise LineError(number, f"{error.group()} is a spreadsheet's error, not a node. Correct the row")


def rows(chunk: Chunk, separator: str, following: Iterator[Chunk], comments: set[str] | None = None) -> Iterator[Row]:
    """Yield the rows of a chunk that are neither blank nor comments. Quotes may run on into the following chunks.

    `comments` collects the first field of each comment.
    """
    lines, marks = deque(chunk.lines()), comment_marks(separator)
    while lines:
        number, line = lines.popleft()
        if line.lstrip().startswith(marks):
            require_no_spreadsheet_error(number, line)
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


def split(line: str, separator: str, keep_empty: bool = False) -> list[str] | None:
    """Return the trimmed fields, as a rule without empty ones at the end. None if a quote is still open."""
    if ("#" in line or "%" in line or "//" in line) and separator not in "#%/":
        line = _without_comment(line, separator)
    if "{" in line and (attributes := _ATTRIBUTES.search(line.rstrip())):
        ends = split(line[: attributes.start()], separator)
        if ends is not None:
            return [*ends, attributes.group()]
    if '"' in line:
        fields = _split_quoted(line, separator)
    else:
        fields = line.split() if separator == " " else [field.strip() for field in line.split(separator)]
    while fields and not fields[-1] and not keep_empty:
        fields.pop()
    return fields


def _without_comment(line: str, separator: str) -> str:
    """A mark starts a comment only after the two nodes, so that C#, #tag and http://a stay labels."""
    if '"' in line or "{'" in line:
        return re.sub(rf"""(["}}]|{re.escape(separator)} *[-+.\deE]*\d)\s+(?:#|%|//)\s[^"}}]*$""", r"\1", line)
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


def weight_attribute(field: str, name: str = "weight") -> str:
    """Return the value of a key in a networkx attribute dictionary, or "" if it has none."""
    found = _attribute_pattern(name).search(field)
    return found.group(1).strip() if found else ""


@cache
def _attribute_pattern(name: str) -> re.Pattern[str]:
    return re.compile(rf"""[{{,]\s*['"]{re.escape(name)}['"]\s*:\s*(?:np\.\w+\()?['"]?([^,}})'"]*)""", re.IGNORECASE)
