"""A program written against any release must go on working."""

from pathlib import Path

import pytest

from tests.released.surface import COMMANDS, PROJECT, entry_point, surface

RELEASES = sorted(Path(__file__).with_name("surfaces").glob("*.txt"))

# Six digits are as fine as this default wherever it was answered.
TIGHTENED = {"default bisper.resistance(eps) 1e-06", "default bisper.resistances(eps) 1e-06"}


@pytest.fixture(scope="module")
def today():
    return set(surface())


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text(encoding="utf-8").splitlines())


def test_all_that_was_released_is_still_offered(released, today):
    assert len(released) > 500
    assert not [line for line in sorted(released - today - TIGHTENED) if not line.startswith("required ")]


def test_no_released_function_needs_another_argument(released, today):
    required = [line for line in today - released if line.startswith("required ")]
    assert not [line for line in required if f"name {line.split()[1].partition('(')[0]}" in released]


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_tells_its_release(command, capsys):
    with pytest.raises(SystemExit) as stop:
        entry_point(COMMANDS[command])(["--version"])
    assert (stop.value.code, capsys.readouterr().out) == (0, f"bisper {PROJECT['project']['version']}\n")
