"""The Large Graph Layout's .lgl, as igraph writes it: `# node`, then a neighbour and perhaps a weight on each line."""

from collections.abc import Iterable, Iterator
from itertools import islice

from bisper.building.edges import Edges
from bisper.errors import BisperError
from bisper.messages import option
from bisper.readers.lists import Star, add_stars
from bisper.readers.registry import File, Format, Sign
from bisper.readers.source import LineError
from bisper.readers.tables.numbers import Notation, is_number


def claims(file: File) -> bool:
    """Without the suffix, its headings may as well be the comments of an edge list."""
    if file.source.suffix == ".lgl":
        return True
    lines = [line.split() for _, line in islice(file.text.head.filled_lines(), 1000)]
    if (
        not lines
        or lines[0][0] != "#"
        or any(len(words) > 2 or words == ["#"] for words in lines)
        or file.options.columns
    ):
        return False
    try:
        stars = list(_stars((0, " ".join(words)) for words in lines))
    except BisperError:
        return False
    groups, rows = {node for _, node, _, _ in stars}, [words for words in lines if words[0] != "#"]
    is_listed = any(groups.intersection(neighbours) for _, _, neighbours, _ in stars)
    has_loops = any(node in neighbours for _, node, neighbours, _ in stars)
    has_names = all(len(words) == 2 and not is_number(words[0]) for words in rows)
    is_interleaved = len({node for _, node, neighbours, _ in stars if neighbours}) > 1
    if is_interleaved and not has_loops and (is_listed or has_names):
        raise BisperError(
            "this looks like an LGL file, in which `# node` heads that node's neighbours. "
            "If so, use " + option(format="lgl") + ". If those lines are comments, use " + option(format="edges")
        )
    return False


def read(file: File) -> Edges:
    edges = Edges(file.options.rules, "LGL")
    if any(len(line.split()) > 1 for _, line in file.text.head.filled_lines(("#",))):
        edges.use_weights("the number after each neighbour")
    add_stars(edges, _stars((line for chunk in file.text for line in chunk.filled_lines()), edges))
    return edges


def _stars(lines: Iterable[tuple[int, str]], edges: Edges | None = None) -> Iterator[Star]:
    node = ""
    for number, line in lines:
        if line.startswith("#"):
            node = line[1:].strip()
            yield number, node, [], None
            continue
        neighbour, *weight = line.split()
        is_unforeseen = weight and edges and not edges.meaning and edges.rules.weights != "ignore"
        if not node or len(weight) > 1 or is_unforeseen:
            raise LineError(number, "expected a neighbour like the others, below a line `# node`. Correct it")
        try:
            yield number, node, [neighbour], [Notation().value("".join(weight))]
        except BisperError as fault:
            raise LineError(number, fault) from None


FORMAT = Format("lgl", read, Sign.NAME, claims)
