import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from solvers.runtime.startup import starting_up
from solvers.search.warmup import warm_up

ROOT = Path(__file__).parents[1]
# Python's default of 700 spends a twentieth of the solver's tests on collecting garbage.
OBJECTS_BETWEEN_COLLECTIONS = 20_000

pytest_plugins = [
    f"tests.support.{path.stem}" for path in sorted((ROOT / "tests" / "support").glob("*_fixtures.py"))
]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart():
    with starting_up():
        warm_up()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def pytest_collection_finish():
    gc.freeze()  # The tests and their imports stay to the end, so no collection needs to look at them.


@pytest.fixture(scope="session")
def shared():
    """The folder of public data sets and suites, which is not part of the project."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"the public data sets are not in {folder}")
    return folder
