"""Numbers as people, spreadsheets and Fortran write them."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from bisper.errors import BisperError, Caution
from bisper.graph.labels import NUMBER
from bisper.readers.no_value import is_no_value

_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞|1[.,]#inf0*(?:e\+0+)?)", re.IGNORECASE)
_FORTRAN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)[dD][-+]?[0-9]{1,3}")
_DECIMAL_OR_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# Groups of three, or India's groups of two before the last.
_GROUPED = re.compile(
    r"(?P<integer>[-+]?[1-9][0-9]{0,2}(?P<group>[.,' \u00a0\u2009\u202f\u2019])(?:[0-9]{2,3}(?P=group))*[0-9]{3})"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>[0-9]+))?"
)
_STARTS_LIKE_A_NUMBER = re.compile(r"(?!\d+[-/.]\d+[-/.]\d|\d+:\d)\W{0,3}\d")
# From 1990 to 2100, in seconds or in their thousandths, millionths or billionths.
_UNIX_TIMES = [(6.3e8 * scale, 4.1e9 * scale) for scale in (1, 1e3, 1e6, 1e9)]
_OTHER_MARK = {".": ",", ",": "."}


def is_number(field: str) -> bool:
    return NUMBER.fullmatch(field.replace(",", ".")) is not None


def is_quantity(field: str) -> bool:
    """Return whether the text is a number in any spelling that a weight may have."""
    return is_number(field) or any(pattern.fullmatch(field) for pattern in (_INFINITE, _FORTRAN, _GROUPED))


def is_fraction(field: str) -> bool:
    return is_number(field) and not float(field.replace(",", ".")).is_integer()


def is_unix_time(field: str) -> bool:
    return is_number(field) and any(low <= float(field.replace(",", ".")) <= high for low, high in _UNIX_TIMES)


def may_be_weight(field: str) -> bool:
    """Return whether the text may be meant as a weight.
    `5kg` may, and is then refused, but a date or a time may not.
    """
    return is_quantity(field) or _STARTS_LIKE_A_NUMBER.match(field) is not None


class Notation(NamedTuple):
    mark: str = "."  # the decimal one; "" if the numbers use both
    has_groups: bool = False  # some number shows that the other mark separates thousands

    @classmethod
    def of(cls, fields: Iterable[str], separator: str = "") -> "Notation":
        marked = [field for field in set(fields) if ("." in field or "," in field) and is_quantity(field)]
        shown, has_groups = set(), False
        for field in marked:
            if _DECIMAL_OR_THOUSANDS.fullmatch(field):
                continue
            if (grouped := _GROUPED.fullmatch(field)) and grouped["group"] in _OTHER_MARK and not is_number(field):
                shown.add(_OTHER_MARK[grouped["group"]])
                has_groups = True
            else:
                shown.add("." if "." in field else ",")
        if shown:
            return cls(shown.pop(), has_groups) if len(shown) == 1 else cls("")
        has_points_alone = bool(marked) and not any("," in field for field in marked)
        return cls("," if separator == ";" and not has_points_alone else ".")

    def value(self, field: str, noun: str = "weight") -> float:
        """Parse a number, or return NaN if there is no value. `noun` says what it is, for a message."""
        if _DECIMAL_OR_THOUSANDS.fullmatch(field) and field[-4] != self.mark:
            if self.has_groups:
                return float(field[:-4] + field[-3:])
            raise BisperError(
                f"the {noun} {field!r} may be a decimal or have a thousands separator. "
                f"Write all {noun}s with a decimal point and no separators"
            )
        if is_number(field):
            return float(field.replace(",", "."))
        if grouped := _GROUPED.fullmatch(field):
            return float(f"{grouped['integer'].replace(grouped['group'], '')}.{grouped['fraction'] or 0}")
        if _FORTRAN.fullmatch(field):
            return float(field.lower().replace("d", "e"))
        if _INFINITE.fullmatch(field):
            return -math.inf if field.startswith("-") else math.inf
        if is_no_value(field):
            return math.nan
        raise BisperError(f"the {noun} {field[:40]!r} is not a plain number. Correct it")

    def doubts(self, fields: Iterable[str], separator: str) -> list[str]:
        """Where semicolons separate fields, a point before three digits may well separate thousands."""
        pointed = [field for field in fields if "." in field] if (self.mark, separator) == (".", ";") else []
        if pointed and all(map(_DECIMAL_OR_THOUSANDS.fullmatch, pointed)):
            return [Caution(f"the point in {pointed[0]} is read as a decimal point, not as a thousands separator")]
        return []
