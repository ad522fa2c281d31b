"""Fields of a CSV file that a spreadsheet opens safely."""

import re

_RUNS_AS_A_FORMULA = re.compile(r"['\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# In some countries a spreadsheet splits a row at its semicolons. Our own readers would take #, % and // for comments.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^(#|%|//)')


def safe_field(text: str) -> str:
    """Text that would run as a formula gets a leading apostrophe, as does text that starts with one."""
    if _RUNS_AS_A_FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
