"""TNTP, the format of road networks: metadata in angle brackets, comments after ~, and a row for each link."""

import re

from bisper.building.edges import Edges
from bisper.readers.declared import require_all_entries
from bisper.readers.options import COLUMNS
from bisper.readers.registry import File, Format, Sign, read_as

_METADATA = re.compile(r"<([A-Z][A-Z ]+)>(.*)")
_STANDARD_NAMES = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read(file: File) -> Edges:
    """The links become a table, in which every row keeps the number of its line."""
    lines = [line.strip() for _, line in file.text.lines()]
    facts = {match[1]: match[2].strip() for match in map(_METADATA.fullmatch, lines) if match}
    rows = [[] if line.startswith(("~", "<")) else line.rstrip(";").split() for line in lines]
    first = next((at for at, fields in enumerate(rows) if fields), 0)
    header = next((line[1:].strip("\t ;") for line in reversed(lines[:first]) if line.startswith("~")), "")
    names = [name.strip() for name in header.split("\t" if "\t" in header else None)]
    width = len(rows[first]) if first else 0
    rows[:1] = [names if len(names) == width else _STANDARD_NAMES.split()[:width]]
    table = file.as_table("".join("\t".join(fields) + "\n" for fields in rows), format="edges", header=True)
    edges = read_as("edges", table)
    edges.format = "TNTP"
    if facts.get("NUMBER OF LINKS", "").isdecimal():
        require_all_entries(edges, int(facts["NUMBER OF LINKS"][:19]), len(edges.rows))
    return edges


FORMAT = Format("tntp", read, Sign.FIRST_LINES, lambda file: "<NUMBER OF LINKS>" in file.opening[:4096], COLUMNS)
