import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BISPER_OFFLINE", "1")
        patch.setenv("BISPER_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("BISPER_DATA", raising=False)
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real graphs and reference values beside the checkout."""
    if not (SHARED / "data").is_dir():
        leave = pytest.fail if os.environ.get("BISPER_REQUIRE_SHARED") else pytest.skip
        leave("needs the real graphs and reference values in ../shared")
    return SHARED
