"""UTF-8 copies of a user's YAML files, since Hydra reads no other encoding.

Hydra also overlooks the line `# @package _global_` after a byte order mark. The copies are files in the cache, and not
text in memory, because a launcher's jobs read the config again in processes of their own.
"""

from contextlib import suppress
from pathlib import Path

from bisper.system.storage import atomic_path, cache_folder
from experiments.configuration.fingerprints import fingerprint
from plots.results.decoding import decoded

_PATTERNS = ("*.yaml", "*/*.yaml", "hydra/*/*.yaml")


def utf8_copies(folder: Path) -> Path | None:
    """Return a folder with copies of those YAML files of `folder` that are not plain UTF-8, or None if all are."""
    texts = {}
    for file in sorted(file for pattern in _PATTERNS for file in folder.glob(pattern)):
        with suppress(OSError, UnicodeDecodeError):  # Hydra reports such a file if the run needs it.
            data = file.read_bytes()
            if (text := decoded(data)).encode() != data:
                texts[file.relative_to(folder).as_posix()] = text
    if not texts:
        return None
    copies = cache_folder().absolute() / "utf8_configs" / fingerprint(texts) / folder.name
    for name, text in texts.items():
        with atomic_path(copies / name) as scratch:
            scratch.write_bytes(text.encode())
    return copies
