import math

import pytest

from solvers.requests.checking import prepare
from solvers.search.runner import build_instance, run
from solvers.search.state import Search
from solvers.search.stopping import Rules


@pytest.fixture
def run_until():
    """Runs a request, with no time limit to speak of, until a condition holds."""

    def run_request(request, condition, on_progress=None, checkpoint=None):
        return run(
            prepare(request),
            threads=2,
            time_limit=300,
            should_stop=condition,
            on_progress=on_progress,
            checkpoint=checkpoint,
        )

    return run_request


@pytest.fixture
def new_search():
    """Makes the search state for a request, for tests of the parts of a method."""

    def make(request):
        instance = build_instance(prepare(request))
        return Search(instance.problem, instance.removal, Rules(math.inf))

    return make
