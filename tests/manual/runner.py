"""Follow a page of the manual from top to bottom, as a reader would.

Each page starts in an empty temporary folder, offline, with the installed commands on PATH. To follow one page, run
`pytest tests/manual -k tutorial`.

What happens to a fenced block
------------------------------
- A block marked `sh` runs under `sh -e`. As in a terminal, `cd` and `export` last for the rest of the page.
- The blocks marked `python` share one namespace, and run in the folder that the last `sh` block left.
- After a paragraph that ends with "as `PATH`:", the block is saved as that file, whatever its language.
- After a paragraph that ends with "prints:", the block is compared with the standard output of the last block that
  ran. White space is ignored, and `...` stands for any text. Numbers must agree to six digits or to within 1e-9, so
  that a page may show rounding errors which differ between machines.
- Any other block must name one of `DATA_LANGUAGES`, and is only shown.

Comments before a block
-----------------------
Each comment stands on a line of its own, between the paragraph and the block. Readers do not see them.

- `<!-- not run: download -->` and `<!-- not run: cluster -->` are the only two ways to excuse a block.
- `<!-- small: queries=2 budget=1 -->` adds these arguments to each `bisper-run` and `bisper-truth` command of the
  block, and to the `ARGS` of each `make` command.
- `<!-- small: OLD => NEW -->` replaces text in the block, which may also be a program or a file. The test fails if
  OLD is not there. A block may have several `small` comments, which apply in order.

Commands that need a checkout
-----------------------------
When a block runs `make`, or names a path under `.venv/`, `results/` or `docs/`, the page's first folder gets a link to
the running environment as `.venv`, and copies of the Makefile, `results/` and `docs/`. Nothing is written into the
repository, and `make` takes the environment as installed. `BISPER_SOURCE` names the repository, for reading only.
"""

import contextlib
import io
import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DATA_LANGUAGES = {"text", "csv", "yaml", "json", "ini", "toml", "xml", "latex", "bibtex", "math"}
EXCUSES = {"not run: download", "not run: cluster"}

FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)
COMMENT = re.compile(r"<!--\s*(.*?)\s*-->", re.DOTALL)
_NEEDS_CHECKOUT = re.compile(r"(?:^|&& )make\b|(?<![\w/])(?:\.venv|results|docs)/", re.MULTILINE)
_TOKEN = re.compile(r"\.\.\.|-?\d+(?:\.(?!\.\.)\d*)?(?:e[-+]?\d+)?|[^\W\d]+|\S")


@dataclass(frozen=True)
class Block:
    """A fenced block, with the paragraph and the comments that stand before it."""

    place: str
    language: str
    text: str
    paragraph: str
    comments: tuple[str, ...]

    @property
    def file(self):
        match = re.search(r"\bas `([^`]+)`:$", self.paragraph)
        return match and match[1]

    @property
    def role(self):
        if EXCUSES.intersection(self.comments):
            return "excused"
        if self.file:
            return "file"
        if self.paragraph.endswith("prints:"):
            return "output"
        return self.language if self.language in ("sh", "python") else "data"

    def at_small_size(self):
        """Return the block's text after its `small` comments have been applied."""
        text = self.text
        for comment in self.comments:
            if comment.startswith("small:"):
                old, arrow, new = (part.strip() for part in comment.removeprefix("small:").partition("=>"))
                smaller = text.replace(old, new) if arrow else _with_arguments(text, old)
                assert smaller != text, f"{self.place}: the comment '{comment}' changes nothing in the block."
                text = smaller
        return text


def blocks(page):
    """Return the fenced blocks of a page, in order."""
    text, found, end = page.read_text(encoding="utf-8"), [], 0
    for fence in FENCE.finditer(text):
        before, end = text[end : fence.start()], fence.end()
        comments = re.search(r"(?:<!--(?:(?!-->).)*-->\s*)*\Z", before, re.DOTALL)
        paragraph = " ".join(before[: comments.start()].strip().rpartition("\n\n")[2].split())
        place = f"{page.name}:{len(text[: fence.start()].splitlines()) + 1}"
        found.append(Block(place, fence[2], textwrap.dedent(fence[3]), paragraph, tuple(COMMENT.findall(comments[0]))))
    return found


@dataclass
class Reader:
    """What a reader has while following one page: a folder, a terminal and a Python session."""

    start: Path
    names: dict = field(default_factory=lambda: {"__name__": "__main__"})

    def __post_init__(self):
        self.start.mkdir()
        self.folder = self.start
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        self.environment = os.environ | {"PATH": path, "BISPER_SOURCE": str(ROOT), "BISPER_OFFLINE": "1"}
        # Under `make test-slow`, these would hand that command's ARGS on to the page's own `make`.
        for name in ("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "ARGS", "VENV"):
            self.environment.pop(name, None)

    def follow(self, page):
        printed = None
        for block in blocks(page):
            text = block.at_small_size()
            if block.role in ("sh", "python"):
                if _NEEDS_CHECKOUT.search(text):
                    self._imitate_checkout()
                printed = (self._run_shell if block.role == "sh" else self._run_python)(text, block.place)
            elif block.role == "excused":
                printed = None
            elif block.role == "file":
                (self.folder / block.file).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / block.file).write_text(text, encoding="utf-8")
            elif block.role == "output":
                assert printed is not None, f"{block.place} shows the output of a block that did not run."
                assert matches(text, printed), f"{block.place} shows\n{text}\nbut the output was\n{printed}"
        return self

    def _run_shell(self, text, place):
        state = self.start.with_name("terminal.json")
        save = "import json, os; print(json.dumps([os.getcwd(), dict(os.environ)]))"
        script = [
            'make() { command make --old-file=.venv/.installed "$@"; }',
            text,
            f"{shlex.join([sys.executable, '-c', save])} > {shlex.quote(str(state))}",
        ]
        done = subprocess.run(
            ["sh", "-ec", "\n".join(script)],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{place} failed:\n{text}\n{done.stdout[-2000:]}\n{done.stderr[-4000:]}"
        folder, self.environment = json.loads(state.read_text())
        self.folder = Path(folder)
        return done.stdout

    def _run_python(self, text, place):
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(text, f"the block at {place}", "exec"), self.names)
        return printed.getvalue()

    def _imitate_checkout(self):
        if not (self.start / ".venv").exists():
            (self.start / ".venv").symlink_to(sys.prefix)
            shutil.copy(ROOT / "Makefile", self.start)
            for name in ("results", "docs"):
                shutil.copytree(ROOT / name, self.start / name, dirs_exist_ok=True)


def matches(shown, printed):
    """Say whether the output that a page shows agrees with what was printed."""
    tokens = _TOKEN.findall(printed)
    ends = {0}  # The numbers of printed tokens that the shown tokens so far can stand for.
    for token in _TOKEN.findall(shown):
        if token == "...":
            ends = set(range(min(ends, default=len(tokens) + 1), len(tokens) + 1))
        else:
            ends = {end + 1 for end in ends if end < len(tokens) and _same(token, tokens[end])}
    return len(tokens) in ends


def _same(shown, printed):
    try:
        return shown == printed or math.isclose(float(shown), float(printed), rel_tol=1e-6, abs_tol=1e-9)
    except ValueError:
        return False


def _with_arguments(text, arguments):
    lines = text.replace("\\\n", " ").splitlines()
    for number, line in enumerate(lines):
        if re.match(r"make\b", line):
            words = shlex.split(line, comments=True)
            given = [word for word in words if word.startswith("ARGS=")]
            merged = " ".join([*(word.removeprefix("ARGS=") for word in given), arguments])
            lines[number] = shlex.join([*(word for word in words if word not in given), f"ARGS={merged}"])
        elif re.match(r"(?:\w+=\S+ +)*(?:\S*/)?bisper-(?:run|truth)\b", line):
            command, rest = re.fullmatch(r"(.*?)(\s+[#>|].*)?", line).groups("")
            lines[number] = f"{command} {arguments}{rest}"
    return "\n".join(lines) + "\n"
