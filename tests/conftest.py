from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from solvers.search.warmup import warm_up

ROOT = Path(__file__).parents[1]

pytest_plugins = [
    f"tests.support.{path.stem}" for path in sorted((ROOT / "tests" / "support").glob("*_fixtures.py"))
]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart():
    warm_up()


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and suites, which is not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"the public data sets are not in {folder}")
    return folder
