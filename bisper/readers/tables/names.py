"""What the names of columns and attributes say."""

import re
from collections.abc import Sequence
from itertools import product

from bisper.errors import BisperError

_THING = "(?:node|vertex|id|name|label|user)"
_NUMBERED = "(?:node|vertex|id|name|user|person|character|author|protein|gene|item|actor)(?:id)?"
_PLACE = (
    "(?:node|vertex|bus|busbar|junction|terminal|pin|net|station|substation|stop|airport|port|city|zone|point|site"
    "|country|user|account|address|page|protein|gene|species|interactor|knoten|id|name|label|code|key|no|nr|num|number|index|idx)"
)
_FROM, _TO = "source|src|from|origin", "target|tgt|trg|dst|dest|destination|to"


def _pair(template: str, first: str, second: str) -> tuple[str, str]:
    """Return two patterns uncompiled, since compiling them takes longer than reading a small file."""
    return template.format(first), template.format(second)


_AROUND_THINGS = f"({_THING}?)(?:{{}})({_THING}?{_THING}?)"
_AROUND_PLACES = f"({_PLACE}?)(?:{{}})({_PLACE}?{_PLACE}?)"
_BESIDE_A_PLACE = f"(?=.*{_PLACE}){_AROUND_PLACES}"
_SOURCE_AND_TARGET = _pair(_AROUND_THINGS, _FROM, _TO)
_ONE_AND_TWO = _pair(_AROUND_THINGS, f"{_NUMBERED}[1a]", f"{_NUMBERED}[2b]")
_START_AND_END = [_pair(_AROUND_THINGS, "start", "end"), _pair(_AROUND_THINGS, "head", "tail")]
_ROLES = (
    "sender receiver|recipient, caller callee, citing cited, follower followee|followed, parent child, subject object,"
    "exporter importer, bait prey, regulator|tf target, von nach, quelle|start ziel, origen|origem destino,"
    "origine destination|destinazione"
)
_FLOWS = [("sending", "receiving"), ("upstream", "downstream")]
# Names that say so even in a comment.
_COMMON_ENDS = [_SOURCE_AND_TARGET, _ONE_AND_TWO, *_START_AND_END]
# In order of precedence: beside u and v, start and end are times.
_ENDS = [
    _SOURCE_AND_TARGET,
    _pair(f"({_PLACE}{_PLACE}?)(?:{{}})({_PLACE}?)", "0", "1"),
    _ONE_AND_TWO,
    _pair(_AROUND_PLACES, _FROM, _TO),
    *(_pair(_BESIDE_A_PLACE, *words) for words in ["12", "ab", "ij", "uv", "ft", ("start", "end"), ("init", "term")]),
    *(_pair(_BESIDE_A_PLACE, *words) for words in [("hv", "lv"), ("von", "nach")]),
    *(_pair(f"()(?:{{}})(end|{_PLACE}?{_PLACE}?)", *words) for words in _FLOWS),
    _pair("(.*interactors?){}()", "a", "b"),
    _pair("(){}(f?id)", "in|input", "near|target"),
    _pair("(){}()", "u", "v"),
    *_START_AND_END,
    *(_pair(_AROUND_THINGS, *roles.split()) for roles in _ROLES.split(",")),
    _pair("(){}()", "id|node|nodeid|name", "parent(?:id|node|name)?"),
    _pair("(busnum|busname){}()", "", "1"),  # PowerWorld's BusNum and BusNum:1
]
_LONGEST_NAME, _MOST_COLUMNS = 80, 500  # that are searched for the ends
_LETTERS = [("a", "b"), ("i", "j"), ("s", "t")]
_ROW_NUMBER_NAMES = {"", "id", "index", "edge", "edgeid", "unnamed0", "suid", "objectid"}
# Cytoscape's own relations, and arrows.
_RELATION = re.compile(r"pp|pd|interacts( with)?|activates|inhibits|binds|<?[-=]+>?|[→↔]")
_RELATION_NAMES = {"interaction", "interactiontype", "relation", "relationship", "predicate"}
_TOTALS = {"total", "totals", "grandtotal", "sum", "all", "summe", "gesamt"}
_MEANINGS = {
    "resistance": re.compile(r"resistances?(?:(?:in)?(?:k|m|kilo|milli|mega)?(?:ohms?|ω))?|ohms?"),
    "conductance": re.compile(r"conductances?(?:(?:in)?(?:s|siemens))?"),
}
_MEASURE = re.compile(
    r".*(?:weight|length|dist|distance|cost|time|year|score|count|value|rating|capacity|amount)s?|len|w"
)
_HINDRANCE = re.compile(r".*(?:ohm|ω|resist|imped|reactance|length|distance|cost|duration).*|[rxz](?:pu)?|len|dist")
_STATUS = re.compile(r".*status|inservice|active|enabled|closed")
_IDENTIFIER = re.compile(r".*(?:ids?|idx|code|key|zip)|index|pubmed|date|year|timestamp")
_AXES = [
    re.compile(rf"((point|coords?|utm)[ _.]?)?({words})([ _.]?(coord(inate)?|utm|m|dd))?( ?\(.*\))?", re.IGNORECASE)
    for words in ("x|east(ing)?|lon|long|lng|longitude", "y|north(ing)?|lat|latitude")
]
_PLACE_ON_A_MAP = re.compile(r"(?:start|end|from|to)?(?:lat|lon|lng|latitude|longitude)\d?|wkt|(?:the)?geom(?:etry)?")


def plain(name: str) -> str:
    return "".join(filter(str.isalnum, name)).casefold()


def named_ends(names: Sequence[str], only_common: bool = False) -> tuple[int, int] | None:
    """Return the columns whose names say that they hold an edge's source and target."""
    plains = [plain(name) if len(name) <= _LONGEST_NAME else "" for name in names[:_MOST_COLUMNS]]
    for patterns in _COMMON_ENDS if only_common else _ENDS:
        sources, targets = (
            [(at, match.groups()) for at, name in enumerate(plains) if (match := re.fullmatch(pattern, name))]
            for pattern in patterns
        )
        if sources and targets:
            # source_id goes with target_id, not with target_name.
            alike = ((source, target) for (source, one), (target, other) in product(sources, targets) if one == other)
            return next(alike, (sources[0][0], targets[0][0]))
    return None


def lettered_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Find endpoint columns named A and B or the like in a known header. Elsewhere such letters are labels."""
    plains = [plain(name) for name in names[:3]]
    return next(((at, at + 1) for at in (0, 1) if tuple(plains[at : at + 2]) in _LETTERS), None)


def first_two(names: Sequence[str]) -> tuple[int, int]:
    """Return the first two columns whose names say neither row numbers nor weights."""
    if len(names) < 2 or (len(names) == 3 and not any(names[:2])):  # pandas leaves both levels of an index unnamed
        return 0, 1
    start = int(is_row_number_name(names[0]))
    others = [column for column in range(start, len(names)) if not weight_kind(names[column])]
    if len(others) >= 2:
        return others[0], others[1]
    if any(map(weight_kind, names[:2])):
        raise BisperError(f"an edge needs two columns of nodes, and the columns are {list(names)}")
    return 0, 1


def is_row_number_name(name: str) -> bool:
    return plain(name) in _ROW_NUMBER_NAMES


def is_relation(value: str) -> bool:
    return _RELATION.fullmatch(value) is not None


def is_relation_name(name: str) -> bool:
    return plain(name) in _RELATION_NAMES


def is_total_name(name: str) -> bool:
    return plain(name) in _TOTALS


def is_measure_name(name: str) -> bool:
    return bool(weight_kind(name) or _MEASURE.fullmatch(plain(name)))


def is_hindrance_name(name: str) -> bool:
    """Return whether the name is that of a quantity whose larger values mean a lower conductance."""
    return _HINDRANCE.fullmatch(plain(name)[:_LONGEST_NAME]) is not None


def is_node_name(name: str) -> bool:
    return re.fullmatch(f"{_PLACE}{_PLACE}?", plain(name)) is not None


def is_identifier_name(name: str) -> bool:
    """Return whether a column with this name tells things apart, and does not measure them."""
    return (
        is_node_name(name.rstrip("012"))
        or "id" in re.split(r"[\W_]", name.lower())
        or is_status_name(name)
        or _IDENTIFIER.fullmatch(plain(name)[-_LONGEST_NAME:]) is not None
    )


def is_status_name(name: str) -> bool:
    return _STATUS.fullmatch(plain(name)) is not None


def heads_nodes(names: Sequence[str]) -> bool:
    return [plain(name) for name in names[:2]] in (["id", "label"], ["id", "name"], ["nodeid", "name"])


def axis_columns(names: Sequence[str]) -> list[list[int]]:
    """Return the columns that may hold a point's x, and those that may hold its y."""
    return [[at for at, name in enumerate(names[:_MOST_COLUMNS]) if axis.fullmatch(name)] for axis in _AXES]


def axes(names: Sequence[str]) -> tuple[int, int] | None:
    xs, ys = axis_columns(names)
    return (xs[0], ys[0]) if xs and ys else None


def coordinates(names: Sequence[str]) -> set[int]:
    """Return the columns such as lat, or x1 beside y1. A bare x and y may as well be nodes."""
    plains = [plain(name) for name in names[:_MOST_COLUMNS]]
    found = {name for name in plains if _PLACE_ON_A_MAP.fullmatch(name)}
    for name in plains:
        others = {f"y{name[1:]}" * name.startswith("x"), f"{name[:-1]}y" * name.endswith("x")} - {"", "y"}
        found |= {name, *others} if others.intersection(plains) else set()
    return {at for at, name in enumerate(plains) if name in found}


def respelled(column_names: list[str], row_names: list[str]) -> list[str]:
    """Return a matrix's columns as its rows spell them: R makes New.York of New York, and X7 of 7."""
    spelled = {plain(name): name for name in row_names}
    found = [spelled.get(plain(name)) or spelled.get(plain(name.removeprefix("X")), "") for name in column_names]
    return found if sorted(found) == sorted(row_names) else column_names


def weight_kind(name: str) -> str | None:
    """Return `weight`, `resistance` or `conductance`, if the name says so."""
    if plain(name) in ("weight", "weights"):
        return "weight"
    return next((kind for kind, pattern in _MEANINGS.items() if pattern.fullmatch(plain(name))), None)


def find_name(wanted: str, names: Sequence[str]) -> list[int]:
    """Return the places of a name: as typed, or else in any case and with any punctuation."""
    exact = [at for at, name in enumerate(names) if name == wanted]
    if exact or not plain(wanted) or not any(map(str.isalpha, wanted)):
        return exact
    return [at for at, name in enumerate(names) if plain(name) == plain(wanted)]
