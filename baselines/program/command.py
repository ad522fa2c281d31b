"""A program's command line: its placeholders, and the files that its words name."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bisper.errors import BisperError

GRAPH = "graph"

# Other braces stay as they are, so a word may hold JSON or a script. Doubled ones stand for single ones.
_PLACEHOLDER = re.compile(r"\{\{([A-Za-z_][\w-]*)\}\}|\{([A-Za-z_][\w-]*)\}")
_OPTION = re.compile(r"--?[\w-]+=")
_EXAMPLE = 'such as [./hop, "{graph}", --layers, "{layers}"]'
_NOT_FILES = ("/dev/", "/proc/")  # /dev/stderr is a regular file while it is redirected to one


@dataclass(frozen=True)
class Command:
    """The words as the user wrote them, and the values of their placeholders."""

    words: tuple[str, ...]
    parameters: Mapping[str, Any]

    @classmethod
    def checked(cls, words: Any, parameters: Mapping[str, Any]) -> "Command":
        """Raise BisperError unless `words` is a list of words whose placeholders all have values."""
        if not isinstance(words, list | tuple) or not words:
            raise BisperError(
                f"command must be a list of words, {_EXAMPLE}, not {words!r}. "
                "No shell splits it, so give each word its own entry."
            )
        if GRAPH in parameters:
            raise BisperError("no parameter can be called graph, since {graph} is the graph's file. Rename it.")
        command = cls(tuple(map(_word, words)), parameters)
        for name in sorted(command.placeholders - {GRAPH}):
            if name not in parameters:
                known = ", ".join(f"{{{key}}}" for key in (GRAPH, *parameters))
                raise BisperError(
                    f"the command has the placeholder {{{name}}}, and there is no key {name}. "
                    f"Add that key to the YAML file, or use one of {known}."
                )
            if not isinstance(parameters[name], str | int | float):
                raise BisperError(f"{name} fills {{{name}}}, so it must be a number or text, not {parameters[name]!r}")
        return command

    @property
    def placeholders(self) -> set[str]:
        return {found[2] for word in self.words for found in _PLACEHOLDER.finditer(word) if found[2]}

    def files(self, folders: Sequence[Path]) -> list[Path]:
        """Return the program, and every other existing file that it gets the name of."""
        return [file for _, file in self._named_files(folders)]

    def parameter_files(self, folders: Sequence[Path]) -> dict[str, Path]:
        """Return those of `files` that a parameter chooses, by the word that names each."""
        named = self._named_files(folders)
        chosen = [(word, file) for word, file in named if any(found[2] for found in _PLACEHOLDER.finditer(word))]
        return {self._filled(word): file for word, file in chosen}

    def arguments(self, folders: Sequence[Path], graph_file: Path) -> list[str]:
        """Return the words to run in the last of `folders`. Files in the other folders get absolute paths."""
        arguments = [str(self._program(folders))]
        for word in self.words[1:]:
            filled, file = self._filled(word, graph_file), self._file(word, folders)
            option, path = _split_option(filled)
            stays = file is None or file == folders[-1] / path
            arguments.append(filled if stays else f"{option}{file}")
        return arguments

    def _named_files(self, folders: Sequence[Path]) -> list[tuple[str, Path]]:
        others = [(word, file) for word in self.words[1:] if (file := self._file(word, folders))]
        return [(self.words[0], self._program(folders)), *others]

    def _filled(self, word: str, graph_file: Path | None = None) -> str:
        values = {**self.parameters, GRAPH: graph_file or f"{{{GRAPH}}}"}
        return _PLACEHOLDER.sub(lambda found: _text(values[found[2]]) if found[2] else f"{{{found[1]}}}", word)

    def _file(self, word: str, folders: Sequence[Path]) -> Path | None:
        """Return the file that the program finds under this word."""
        filled = self._filled(word)
        path = _split_option(filled)[1]
        if path.startswith(_NOT_FILES):
            return None
        file = _first_file(path, folders)
        if file is None or not re.fullmatch(r"[^./]*|[\d.]+", path):
            return file
        # In `--layers 3` or `--mode hop`, the value is only by chance the name of a file or of a built program. It is
        # passed as it is, so it can lead only to a file in the working folder.
        is_value = filled != word and (re.fullmatch(r"[\d.]+", path) or os.access(file, os.X_OK))
        return _first_file(path, folders[-1:]) if is_value or file == self._program(folders) else file

    def _program(self, folders: Sequence[Path]) -> Path:
        word = self._filled(self.words[0])
        found = list(filter(os.path.isfile, _candidates(word, folders)))
        is_bare = os.sep not in word
        if is_bare and (on_path := shutil.which(word)):
            found = [*(file for file in found if os.access(file, os.X_OK)), Path(on_path).absolute()]
        if not found:
            places = [] if Path(word).is_absolute() else [*map(str, dict.fromkeys(folders)), *["PATH"] * is_bare]
            where = f" in {' or '.join(places)}" if places else ""
            way_out = f"Give each word its own entry, {_EXAMPLE}." if " " in word else "Build it, or correct the path."
            raise BisperError(f"there is no program {word!r}{where}. {way_out}")
        if not os.access(found[0], os.X_OK):
            raise BisperError(f"{found[0]} is not executable. Run chmod +x on it, or put its interpreter before it.")
        return found[0]


def _word(value: Any) -> str:
    # Without quotes, YAML reads {graph} as a mapping with one key and no value.
    if isinstance(value, dict) and list(value.values()) == [None]:
        return f"{{{next(iter(value))}}}"
    if not isinstance(value, str | int | float) or "\0" in str(value):
        raise BisperError(f"each word of command must be text or a number, {_EXAMPLE}, not {value!r}")
    return _text(value)


def _text(value: Any) -> str:
    """Write a whole number without a point, since YAML reads samples=1e5 as a float and atoi would not."""
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**63 else value)


def _split_option(word: str) -> tuple[str, str]:
    """Split `--model=weights.bin` after its equals sign. Any other word is all path."""
    end = option.end() if (option := _OPTION.match(word)) else 0
    return word[:end], word[end:]


def _first_file(path: str, folders: Sequence[Path]) -> Path | None:
    return next(filter(os.path.isfile, _candidates(path, folders)), None)


def _candidates(path: str, folders: Sequence[Path]) -> list[Path]:
    return [folder / (Path(path).expanduser() if path.startswith("~/") else path) for folder in folders]
