"""Files that are recognised only so that they are not taken for edge lists."""

import re

from bisper.errors import BisperError

_EXPORT = "which is not supported. Export an edge list or GraphML"
_BY_BYTES = {
    rb"(?s).{257}ustar": "a tar archive. Unpack the graph file first",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed with zstd, 7z or rar. Unpack it first",
    rb"\xd0\xcf\x11\xe0": "an old spreadsheet or another office document. Save the edges as CSV or .xlsx",
    rb"\x89HDF|ARROW1|SQLite format 3|RD[AXB]\d\n|X\n\0\0\0": "a binary dump. Load it, and use Graph.from_edges",
    rb"\x80[\x02-\x05][\x95c}\](]": "a pickle, which may run code and is never loaded. Save the edges as CSV",
    rb"\x89PNG": "an image. Save a GeoTIFF or an ESRI .asc raster, or use Graph.from_raster",
    rb"%PDF-\d": "a PDF document. Save the edges as CSV",
}
_NETLIST = "a SPICE netlist, which is not supported. Write each resistor as a row under the header from,to,resistance"
_HYPERGRAPH = "a hypergraph, whose edges have any number of ends. Write each pair that conducts as a row"
_WEIGHTED_LISTS = "a list of neighbours with weights, which is not supported. Write two nodes and a weight in each row"
_MOLECULE = "which is not supported. Write each bond as a row with its two atoms, or use RDKit's GetAdjacencyMatrix"
_GRID = "which is not supported. Write each branch as a row under the header from,to,resistance"
_BY_TEXT = {
    r"(?:.*\n){0,3}.*\d V[23]000\s|(?s:.*?)\nM  END": f"a molfile, {_MOLECULE}",
    r"(?s:.*?)(?:@<TRIPOS>|(?m:^(?:ATOM  |HETATM) *\d+ +\w|^_atom_site))": f"a MOL2, PDB or CIF structure, {_MOLECULE}",
    r"(?i:.*/[ \t]*PSS.{0,3}E|(?s:.*?)\n *0 */ *END OF [A-Z -]+ DATA)": f"a PSS/E case, {_GRID}",
    r".*\nBUS DATA FOLLOWS": f"a case in IEEE's common data format, {_GRID}",
    r"(?i)<!doctype html|<html": "a web page, perhaps from a failed download. Fetch the file itself",
    r"version https://git-lfs": "a Git LFS pointer. Fetch the file itself",
    r"""\{\s*"|\[\s*[\[{]""": f"JSON, {_EXPORT}",
    r"(?:(?://|#).*\n\s*|/\*(?s:.*?)\*/\s*)*+(strict\s+)?(di)?graph\b[^\n{]*+\s*+\{(?![}'])": f"Graphviz, {_EXPORT}",
    r"(?i)dl[\s,]+n[rcm]?\s*=": f"UCINET's DL, {_EXPORT}",
    r"(?i)nodedef>": f"GUESS's GDF, {_EXPORT}",
    r"(?i)\*node data": f"NetDraw's VNA, {_EXPORT}",
    r"\(tlp |LEDA\.GRAPH": f"a Tulip or LEDA graph, {_EXPORT}",
    r"(?i)33D32945 STP|SECTION Graph": f"a SteinLib instance, {_EXPORT}",
    r"(?:%.*\n\s*)*+function\s+\w+\s*=": "MATLAB code, such as a MATPOWER case. Save its branches as CSV or .mat",
    r"(?i)\[(title|junctions)\]": "an EPANET or SWMM model. Save its table of pipes as CSV",
    r"(?:\d+(?:[ \t]+\d+[,:][\d.]+)*+[ \t]*\n)*?\d+(?:[ \t]+\d+[,:][\d.]+){2,}+[ \t]*\n": _WEIGHTED_LISTS,
    r"DSAA\n": "a Surfer grid. Save it as an ESRI .asc raster",
    r"(?i)north:\s*\S+\s+south:": "a GRASS raster. Save it as an ESRI .asc raster",
    r"#.*\n# GMT .*\n#.*\n(.+ \d+\n)++.+ \{": f"networkx's multiline adjacency list, {_EXPORT}",
}
_BY_SUFFIX = {
    **dict.fromkeys((".cir", ".ckt", ".spice"), _NETLIST),
    **dict.fromkeys((".hgr", ".hmetis"), _HYPERGRAPH),
    **dict.fromkeys((".smi", ".smiles"), f"a list of SMILES strings, {_MOLECULE}"),
    ".tgf": f"the Trivial Graph Format, {_EXPORT}",
    ".gal": f"a GAL file of spatial neighbours, {_EXPORT}",
    ".gwt": "a GWT file of spatial weights. Remove its first line, and give it the suffix .txt",
}
_RESISTOR = re.compile(r"^R\w*[ \t]+\S+[ \t]+\S+[ \t]+[\d.{]", re.IGNORECASE | re.MULTILINE)
_SPICE_LINE = re.compile(r"^(\*( |\*|$)|\.(end|op|tran|dc|ac|subckt|model|title)\b)", re.IGNORECASE | re.MULTILINE)


def refuse_foreign(start: bytes, opening: str, suffix: str) -> None:
    for magic, kind in _BY_BYTES.items():
        if re.match(magic, start):
            raise BisperError(f"this is {kind}")
    kinds = [kind for pattern, kind in _BY_TEXT.items() if re.match(pattern, opening)]
    kinds += [_BY_SUFFIX[suffix]] if suffix in _BY_SUFFIX else []
    kinds += [_NETLIST] if _RESISTOR.search(opening) and _SPICE_LINE.search(opening) else []
    if kinds:
        raise BisperError(f"this is {kinds[0]}")
