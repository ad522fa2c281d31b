"""A job's .ini file."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bisper.errors import BisperError, warn
from bisper.messages import message_of
from bisper.readers.side_tables import content_lines, side_file, unquoted
from bisper.readers.source import LineError, open_source

_TRUE, _FALSE = ("True", "true", "1"), ("False", "false", "0", "None", "")
_TRUE_BY_DEFAULT = ("habitat_map_is_resistances", "ground_file_is_resistances")
_ONLY_IN_VERSION_4 = ("set_focal_node_currents_to_zero", "use_reclass_table", "compress_grids")
_SCENARIOS = ("pairwise", "advanced", "one-to-all", "all-to-one")
# A spreadsheet may have put the key, the sign and the value into cells of their own.
_SETTING = re.compile(r'[,\t"]*+([^=]*?)[\s,;"]*=[\s,;"]*+(.*?)"*')


class Settings:
    """Keys that nothing asks for are ignored."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._name, self._values = os.fspath(path), dict[str, str]()
        self.inputs: list[Path] = []  # the files that have been read
        with open_source(path) as source:
            self.content = source.open().read()
            for number, line in content_lines(side_file(source)):
                if (line := unquoted(line).strip()).lstrip(',\t"').startswith(("[", "#", ";")):
                    continue
                if not (setting := _SETTING.fullmatch(line)):
                    raise LineError(number, f"expected `key = value`, not {line[:40]!r}. Is this the job's file?")
                self._values[setting[1]] = setting[2]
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
        # A job that was written on Windows has backslashes between its folders.
        return Path(value.replace("\\", "/") if not os.path.lexists(value) else value)

    @contextmanager
    def reading(self, key: str) -> Iterator[Path]:
        """Yield the key's file. Whatever is wrong with it becomes one message that names both."""
        self.inputs.append(path := self.path(key))
        try:
            yield path
        except BisperError as fault:
            raise BisperError(
                (f"{key}: " if str(path) in str(fault) else f"{key}: {path}: ") + message_of(fault)
            ) from None

    def _choice(self, key: str, choices: tuple[str, ...]) -> str:
        value = self._values.get(key, choices[0])
        if (choice := value.lower().replace("_", "-")) not in choices:
            raise BisperError(f"{self._name}: {key} must be one of {', '.join(choices)} for this job, not {value!r}")
        return choice
