"""The Python examples in the README and the API page run as they stand."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("page", ["README.md", "docs/api.md"])
def test_the_example_gives_the_resistance_of_a_kite(page, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})
    assert float(capsys.readouterr().out.split()[0]) == pytest.approx(5 / 3)
