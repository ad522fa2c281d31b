"""The small files that a GIS keeps beside a raster, which hold its projection, its origin or its NODATA."""

import hashlib
from contextlib import suppress
from pathlib import Path

_COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
_IN_PLACE_OF_SUFFIX = (".prj", ".tfw", ".tifw", ".tiffw", ".wld", ".tab", ".aux")
_AFTER_SUFFIX = (".aux.xml", ".aux", ".msk")


def projection_beside(path: Path | None) -> str:
    """Return the text of a raster's .prj file, or "" if it has none."""
    for sidecar in _sidecars(path) if path else ():
        if sidecar.suffix.lower() == ".prj":
            with suppress(OSError):
                return sidecar.read_text("utf-8-sig", "replace").strip()
    return ""


def sidecar_digest(path: Path) -> str:
    """Return a text that changes with any of the sidecars, so that the cache notices."""
    digest = ""
    for sidecar in _sidecars(path):
        with suppress(OSError), sidecar.open("rb") as file:
            digest += f" {sidecar.suffix} {hashlib.file_digest(file, 'sha256').hexdigest()}"
    return digest


def _sidecars(path: Path) -> list[Path]:
    plain = path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path
    endings = [(plain.stem, ending) for ending in _IN_PLACE_OF_SUFFIX] + [(plain.name, end) for end in _AFTER_SUFFIX]
    found = []
    for start, ending in endings:
        for sidecar in (path.with_name(start + ending), path.with_name(start + ending.upper())):
            with suppress(OSError):  # The name may be too long for the file system.
                found += [sidecar] * sidecar.is_file()
    return found
