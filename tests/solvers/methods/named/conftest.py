import math

import pytest

from solvers.requests.checking import check_request
from solvers.search.runner import run
from solvers.search.state import Search
from solvers.search.stopping import StoppingRules
from tests.support.folding import fold_request


@pytest.fixture
def run_until():
    """Runs a request, with no time limit to speak of, until a condition holds."""

    def run_request(request, condition, on_progress=None, checkpoint=None):
        return run(
            check_request(request),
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
        folded = fold_request(check_request(request))
        return Search(folded.problem, folded.removal, StoppingRules(math.inf))

    return make
