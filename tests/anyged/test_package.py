"""The names that users import."""

import os
import subprocess
import sys

import pytest
from rq.utils import import_attribute

import anyged
import anyged.client
import app.client
import solvers
from tests.support.service import ROOT
from workers.store.queues import HANDLERS

RELEASED_IN_SOLVERS = [
    "InputError",
    "Result",
    "distance_matrix",
    "graph_edit_distance",
    "nearest_neighbors",
    "read_graph",
    "read_graphs",
    "solve",
]
RELEASED_IN_CLIENT = ["Batch", "BatchResult", "Bound", "Client", "Job", "Progress", "Result", "ServiceError"]


def run_python(code, folder=ROOT):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode().split()


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [(solvers, anyged, RELEASED_IN_SOLVERS), (app.client, anyged.client, RELEASED_IN_CLIENT)],
)
def test_released_imports_give_the_same_objects_and_gain_no_names(old, new, names):
    assert old.__all__ == names
    assert all(getattr(old, name) is getattr(new, name) for name in names)


def test_every_exported_name_loads():
    assert all(getattr(anyged, name) for name in anyged.__all__)
    with pytest.raises(AttributeError, match="slove"):
        _ = anyged.slove


def test_the_functions_that_released_queues_name_are_still_the_handlers():
    released = ["workers.pair.solve_pair", "workers.batch.solve_part"]
    assert list(map(import_attribute, released)) == [import_attribute(HANDLERS[k]) for k in ("ged", "batch")]


def test_importing_loads_nothing_heavy():
    loaded = set(run_python("import sys, anyged; print(*sys.modules)"))
    assert not loaded & {"solvers", "numpy", "httpx", "pydantic"}
    loaded = set(run_python("import sys; from anyged import *; print(*sys.modules)"))
    assert not loaded & {"numba", "app", "workers", "redis"}


def test_a_tiny_pair_loads_only_its_own_kernels_beside_a_users_app(tmp_path):
    for name in ("app", "workers"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a project of the user has this name too')")
    code = "import sys; from anyged import Client, solve"
    code += "; print(solve({'edges': [[1, 2]]}, {'nodes': [1]}).distance, *sys.modules)"
    distance, *loaded = run_python(code, tmp_path)
    assert distance == "2.0"
    assert "solvers.methods.auto.small" in loaded
    assert not {"solvers.methods.auto.proof", "scipy.spatial", "numba.np.arraymath"} & set(loaded)
