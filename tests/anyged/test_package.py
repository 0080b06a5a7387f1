"""The names that users import, and every name that a release has had.

The lists below were read from the two released commits, 36bf91c and 394a58c, of which the second has all
that the first has. A name may be added to the product at any time, but none of these may go.
"""

import inspect
import os
import subprocess
import sys
import tomllib
from dataclasses import fields, is_dataclass
from operator import attrgetter

import pytest
import typer.main
from hatchling.metadata.core import ProjectMetadata
from hatchling.plugin.manager import PluginManager
from rq.utils import import_attribute

import anyged
import anyged.client
import app.client
import solvers
from app.cli.main import cli
from app.settings import Settings
from benchmarks.service import ROOT
from workers.store.queues import HANDLERS

RELEASED_IN_ANYGED = """
    Client Collection InputError Result ServiceError __version__ distance_matrix graph_edit_distance
    nearest_neighbors optimal_edit_paths optimize_edit_paths optimize_graph_edit_distance paired_distances
    read_graph read_graphs solve
"""
RELEASED_IN_ANYGED_CLIENT = "Batch BatchResult Bound Client Job KeptCollection Progress Result ServiceError"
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
RELEASED_IN_APP_CLIENT = [
    "Batch",
    "BatchResult",
    "Bound",
    "Client",
    "Job",
    "Progress",
    "Result",
    "ServiceError",
]

PAIR_KEYWORDS = """
    costs method options time_limit threads seed threshold gap stall_limit anchors forbidden initial_map
"""
BATCH_KEYWORDS = "costs method options time_limit threads seed on_progress should_stop"
FILE_KEYWORDS = "format encoding directed ends"
NETWORKX_PARAMETERS = """
    G1 G2 node_match edge_match node_subst_cost node_del_cost node_ins_cost
    edge_subst_cost edge_del_cost edge_ins_cost
"""
# By their paths from `anyged`. The parameters before `*` may be given by position, so their order holds too.
RELEASED_PARAMETERS = {
    "solve": f"source target * {PAIR_KEYWORDS} on_bound",
    "distance_matrix": f"graphs targets * {BATCH_KEYWORDS}",
    "nearest_neighbors": f"graphs targets * k threshold {BATCH_KEYWORDS}",
    "paired_distances": f"graphs targets pairs * threshold {BATCH_KEYWORDS}",
    "read_graph": f"path * {FILE_KEYWORDS}",
    "read_graphs": f"paths * {FILE_KEYWORDS}",
    "graph_edit_distance": f"{NETWORKX_PARAMETERS} roots upper_bound timeout",
    "optimize_graph_edit_distance": f"{NETWORKX_PARAMETERS} upper_bound",
    "optimize_edit_paths": f"{NETWORKX_PARAMETERS} upper_bound strictly_decreasing roots timeout",
    "optimal_edit_paths": f"{NETWORKX_PARAMETERS} upper_bound * max_paths",
    "Collection": f"graphs * {FILE_KEYWORDS} threads on_progress",
    "Collection.add": f"graphs * {FILE_KEYWORDS} threads on_progress",
    "Collection.open": "path",
    "Collection.save": "path",
    "DistanceMatrix.pair": "row column",
    "Neighbors.pair": "row column",
    "PairedDistances.pair": "row column",
    "InputError": "field reason",
    "ServiceError": "detail status field",
    "ServiceError.from_problem": "problem",
    "Client": "url * api_key patience",
    "Client.solve": f"source target * {PAIR_KEYWORDS}",
    "Client.submit": f"source target * {PAIR_KEYWORDS}",
    "Client.submit_batch": "graphs targets * costs method options time_limit seed k threshold pairs",
    "Client.create_collection": "graphs * name on_progress",
    "Client.collection": "id",
    "Client.job": "id",
    "Client.batch": "id",
    "client.Job.wait": "timeout",
    "client.Job.resume": "time_limit",
    "client.Batch.wait": "timeout",
    "client.Batch.pair": "row column",
    "client.KeptCollection.add": "graphs * on_progress",
    "client.Result.from_json": "document",
    "client.Bound.from_json": "document",
    "client.Progress.from_json": "document",
    "client.BatchResult.from_json": "document",
}

RESULT_FIELDS = """
    distance lower_bound optimal stop_reason within_threshold normalized elapsed node_map edit_path costs
    warnings stats method
"""
BATCH_ATTRIBUTES = "done total stop_reason warnings names target_names costs pair to_json to_csv"
SEQUENCE_METHODS = "__len__ __getitem__ __iter__"
RELEASED_ATTRIBUTES = {
    "Result": f"{RESULT_FIELDS} upper_bound to_json checkpoint",
    "DistanceMatrix": f"{BATCH_ATTRIBUTES} distances lower_bounds optimal",
    "Neighbors": f"{BATCH_ATTRIBUTES} neighbors exact undecided",
    "PairedDistances": f"{BATCH_ATTRIBUTES} pairs distances lower_bounds optimal within_threshold",
    "Collection": f"add open save warnings {SEQUENCE_METHODS}",
    "ServiceError": "from_problem",
    "Client": "solve submit submit_batch create_collection collection job batch close __enter__ __exit__",
    "client.Job": "route status wait best bounds stop resume delete",
    "client.Batch": "route status wait progress stop csv pair delete",
    "client.KeptCollection": f"route name add delete {SEQUENCE_METHODS}",
    "client.Result": f"{RESULT_FIELDS} from_json to_json",
    "client.Bound": "upper_bound lower_bound elapsed method node_map from_json to_json",
    "client.Progress": "done total from_json to_json",
    "client.BatchResult": """
        done total stop_reason warnings names target_names distances lower_bounds optimal neighbors undecided
        exact pairs within_threshold from_json to_json
    """,
}

FILE_FLAGS = "--format --encoding --directed --ends"
SHARED_FLAGS = (
    f"--costs --compare --method --options --time-limit --threads --seed {FILE_FLAGS} --url --api-key"
)
# For each command: its number of arguments, the flags that `ANYGED_...` can also set, and the other flags.
RELEASED_COMMANDS = {
    "solve": (2, f"{SHARED_FLAGS} --gap --stall-limit", "--json --threshold"),
    "matrix": (1, SHARED_FLAGS, "--targets --json --output -o"),
    "search": (2, SHARED_FLAGS, "--k -k --threshold --json --output -o"),
    "pairs": (1, SHARED_FLAGS, "--columns --threshold --json --output -o"),
    "index": (1, f"--threads {FILE_FLAGS} --url --api-key", "--output -o --name --add-to"),
    # These two read the environment through the settings.
    "serve": (0, "", "--host --port --workers --threads --data-dir --redis-url"),
    "worker": (0, "", "--redis-url --workers --threads"),
}
RELEASED_SETTINGS = """
    host port workers threads data_dir redis_url mirror_dir api_key memory root_path allowed_origins log_level
    job_ttl max_attempts lease hang_limit max_body_bytes max_depth max_string_length max_nodes max_edges
    max_parallel_edges max_table_bytes max_time_limit max_options max_batch_graphs max_batch_pairs
    max_search_bytes max_collections max_collection_graphs max_collection_bytes max_queue max_stored_bytes
"""

# Each with its parameters in the query and in headers.
RELEASED_ROUTES = {
    "POST /ged": "wait idempotency-key",
    "GET /ged/{id}": "wait",
    "DELETE /ged/{id}": "",
    "GET /ged/{id}/events": "last-event-id",
    "GET /ged/{id}/request": "",
    "POST /ged/{id}/stop": "",
    "POST /ged/{id}/resume": "wait",
    "POST /batches": "wait idempotency-key",
    "GET /batches/{id}": "wait",
    "DELETE /batches/{id}": "",
    "GET /batches/{id}/events": "last-event-id",
    "GET /batches/{id}/request": "",
    "POST /batches/{id}/stop": "",
    "GET /batches/{id}/results": "offset limit",
    "GET /batches/{id}/results.csv": "",
    "GET /batches/{id}/results.npy": "table",
    "GET /batches/{id}/pairs/{row}/{column}": "wait",
    "POST /collections": "idempotency-key",
    "GET /collections": "",
    "GET /collections/{id}": "",
    "DELETE /collections/{id}": "",
    "POST /collections/{id}/graphs": "idempotency-key",
    "GET /collections/{id}/graphs/{index}": "",
    "POST /graphs/parse": "",
    "GET /methods": "",
    "GET /costs": "",
    "GET /health": "",
    "GET /metrics": "",
}
RELEASED_ROUTES_OUTSIDE_OPENAPI = ["GET /", "HEAD /", "GET /docs", "GET /openapi.json", "HEAD /health"]


def run_python(code, folder=ROOT):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode().split()


@pytest.mark.parametrize(
    ("old", "new", "names"),
    [(solvers, anyged, RELEASED_IN_SOLVERS), (app.client, anyged.client, RELEASED_IN_APP_CLIENT)],
)
def test_released_imports_give_the_same_objects_and_gain_no_names(old, new, names):
    assert old.__all__ == names
    assert all(getattr(old, name) is getattr(new, name) for name in names)


def test_released_names_are_still_exported():
    assert set(RELEASED_IN_ANYGED.split()) <= set(anyged.__all__)
    assert set(RELEASED_IN_ANYGED_CLIENT.split()) <= set(anyged.client.__all__)


@pytest.mark.parametrize("path", RELEASED_PARAMETERS)
def test_released_parameters_keep_their_names_and_positions(path):
    by_position, _, by_name = RELEASED_PARAMETERS[path].partition("*")
    parameters = inspect.signature(attrgetter(path)(anyged)).parameters
    positional = [
        name
        for name, each in parameters.items()
        if each.kind == each.POSITIONAL_OR_KEYWORD and name != "self"
    ]
    assert positional[: len(by_position.split())] == by_position.split()
    assert set(by_name.split()) <= parameters.keys()


@pytest.mark.parametrize("path", RELEASED_ATTRIBUTES)
def test_released_classes_keep_their_attributes(path):
    released = attrgetter(path)(anyged)
    attributes = set(dir(released))
    if is_dataclass(released):
        attributes |= {field.name for field in fields(released)}
    assert set(RELEASED_ATTRIBUTES[path].split()) <= attributes


def test_released_errors_handles_and_dictionaries_keep_their_fields(service):
    input_error, service_error = anyged.InputError("k", "why"), anyged.ServiceError("why", 422, "k")
    assert isinstance(input_error, ValueError) and (input_error.field, input_error.reason) == ("k", "why")
    assert (service_error.detail, service_error.status, service_error.field) == ("why", 422, "k")
    with anyged.Client(service.url) as client:
        assert client.job("a").id == client.batch("a").id == client.collection("a").id == "a"
    assert {"op", "kind", "source", "target", "cost"} <= anyged.Edit.__required_keys__
    assert {"index", "distance", "lower_bound", "optimal"} <= anyged.Neighbor.__required_keys__


@pytest.mark.parametrize("name", RELEASED_COMMANDS)
def test_released_commands_keep_their_arguments_flags_and_variables(name):
    argument_count, flags_with_variables, other_flags = RELEASED_COMMANDS[name]
    parameters = typer.main.get_command(cli).commands[name].params
    variables = {flag: each.envvar for each in parameters for flag in each.opts}
    assert sum(each.param_type_name == "argument" for each in parameters) == argument_count
    assert set(other_flags.split()) <= variables.keys()
    for flag in flags_with_variables.split():
        assert variables[flag] == "ANYGED_" + flag.removeprefix("--").replace("-", "_").upper()


def test_released_settings_remain():
    assert set(RELEASED_SETTINGS.split()) <= Settings.model_fields.keys()


def test_released_routes_remain(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    for route, parameters in RELEASED_ROUTES.items():
        method, path = route.split()
        operation = paths[path][method.lower()]
        assert set(parameters.split()) <= {each["name"] for each in operation.get("parameters", [])}, route
    for route in RELEASED_ROUTES_OUTSIDE_OPENAPI:
        assert service.http.request(*route.split()).status_code == 200, route


def test_the_package_is_built_with_the_version_of_the_source():
    config = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert ProjectMetadata(str(ROOT), PluginManager(), config).version == anyged.__version__
    assert anyged.__version__ != "0.1.0"  # Both released commits have that one.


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
    loaded = set(run_python("import sys, anyged.client; print(*sys.modules)"))
    assert not loaded & {"numba", "numpy", "pydantic"}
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
