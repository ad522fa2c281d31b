"""The control groups by which Linux holds a container or a batch job to its share of a machine."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_PROCESS = Path("/proc/self")


@cache
def groups(controller: str) -> tuple[Path, ...]:
    """The folders of this process's group and of those above it. Slurm sets a job's limits some levels up."""
    with suppress(OSError, ValueError):
        memberships = [line.split(":", 2) for line in _lines(_PROCESS / "cgroup")]
        # Version 2 has one hierarchy, which names no controller.
        own = {name: Path(group) for _, names, group in memberships for name in names.split(",")}
        return tuple(
            folder for name, root, mount in _mounts(controller) if name in own for folder in _up(own[name], root, mount)
        )
    return ()


def numbers(path: Path) -> list[int]:
    """Those in a group's file; none if it is missing, or sets no limit."""
    with suppress(OSError, ValueError):
        found = [int(word) for word in path.read_text().split()]
        return found if min(found) >= 0 else []
    return []


def statistics(path: Path) -> dict[str, int]:
    with suppress(OSError, ValueError):
        return {name: int(value) for name, value in map(str.split, _lines(path))}
    return {}


def _mounts(controller: str) -> Iterator[tuple[str, Path, Path]]:
    """Each hierarchy's name, the group at its top, and where that is mounted."""
    for line in _lines(_PROCESS / "mountinfo"):
        place, _, source = (part.split() for part in line.partition(" - "))
        if source[:1] == ["cgroup2"]:
            yield "", Path(place[3]), Path(place[4])
        elif source[:1] == ["cgroup"] and controller in source[-1].split(","):
            yield controller, Path(place[3]), Path(place[4])


def _up(group: Path, root: Path, mount: Path) -> list[Path]:
    below = group.relative_to(root) if group.is_relative_to(root) else Path()
    return [mount / part for part in (below, *below.parents)]


def _lines(path: Path) -> list[str]:
    return path.read_text(errors="replace").splitlines()
