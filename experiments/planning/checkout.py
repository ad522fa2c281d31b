"""The git commit of the working folder, which each cell records."""

import subprocess
from typing import Any


def checkout() -> dict[str, Any]:
    """Return the commit, and whether tracked files differ from it. Both are None outside a repository."""
    commit = _git("rev-parse", "--verify", "HEAD")
    # Untracked files do not count, as in `git describe --dirty`: the results themselves are usually among them.
    changes = _git("status", "--porcelain", "--untracked-files=no") if commit else None
    return {"git_commit": commit, "git_dirty": None if changes is None else bool(changes)}


def _git(*arguments: str) -> str | None:
    try:
        command = ["git", "--no-optional-locks", *arguments]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=30, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()
