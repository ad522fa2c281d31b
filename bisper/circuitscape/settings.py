"""A job's .ini file."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bisper.errors import BisperError, warn
from bisper.readers.source import LineError, open_source

_TRUE, _FALSE = ("True", "true", "1"), ("False", "false", "0", "None", "")
_TRUE_BY_DEFAULT = ("habitat_map_is_resistances", "ground_file_is_resistances")
_ONLY_IN_VERSION_4 = ("set_focal_node_currents_to_zero", "use_reclass_table", "compress_grids")
_SCENARIOS = ("pairwise", "advanced", "one-to-all", "all-to-one")


class Settings:
    """Keys that nothing asks for are ignored."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name, self._values = os.fspath(path), dict[str, str]()
        self.inputs: list[Path] = []  # the files that have been read
        with open_source(path) as source:
            self.content = source.open().read()
            is_wide = self.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            text = self.content.decode("utf-16", "replace") if is_wide else self.content.decode("utf-8-sig", "replace")
            for number, line in enumerate(map(str.strip, text.splitlines()), 1):
                if line and not line.startswith(("[", "#", ";")):
                    key, equals, value = line.partition("=")
                    if not equals:
                        raise LineError(number, f"expected `key = value`, not {line[:40]!r}. Is this the job's file?")
                    self._values[key.strip()] = value.strip()
        self.is_raster = self._choice("data_type", ("raster", "network")) == "raster"
        self.scenario = self._choice("scenario", _SCENARIOS if self.is_raster else _SCENARIOS[:2])
        self.output = self.path("output_file")
        for key in filter(self.is_on, _ONLY_IN_VERSION_4):
            warn(f"{key} is ignored, as in Circuitscape 5. Only version 4 obeyed it")

    def text(self, key: str) -> str:
        return self._values.get(key, "")

    def is_on(self, key: str) -> bool:
        if key not in self._values:
            return key in _TRUE_BY_DEFAULT
        if self._values[key] not in _TRUE + _FALSE:
            warn(f"{key} = {self._values[key]} counts as false, as in Circuitscape. Write True or False")
            self._values[key] = "False"
        return self._values[key] in _TRUE

    def path(self, key: str) -> Path:
        value = self.text(key)
        if value in ("", "None") or "\0" in value or (value.startswith("(") and value.endswith(")")):
            raise BisperError(f"{self._name}: this job needs {key}, which names no file. Add the line `{key} = FILE`")
        return Path(value)

    @contextmanager
    def reading(self, key: str) -> Iterator[Path]:
        """Yield the key's file. Whatever is wrong with it becomes one message that names both."""
        self.inputs.append(path := self.path(key))
        try:
            yield path
        except BisperError as fault:
            raise BisperError(f"{key}: {fault}" if str(path) in str(fault) else f"{key}: {path}: {fault}") from None

    def _choice(self, key: str, choices: tuple[str, ...]) -> str:
        value = self._values.get(key, choices[0])
        if (choice := value.lower().replace("_", "-")) not in choices:
            raise BisperError(f"{self._name}: {key} must be one of {', '.join(choices)} for this job, not {value!r}")
        return choice
