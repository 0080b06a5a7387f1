"""The public functions spell out, type and explain their parameters, and these match the request models."""

import doctest
import inspect
import re
from dataclasses import fields

import pytest

import anyged
import anyged.client
from anyged import (
    Client,
    Collection,
    Result,
    distance_matrix,
    graph_edit_distance,
    nearest_neighbors,
    paired_distances,
    solve,
)
from solvers.batches.batch_fields import BatchRequest
from solvers.requests.fields import Request

BATCH_CONTROLS = {"threads", "on_progress", "should_stop"}
# For each function: its model, the model's fields that it lacks, and the parameters that are its own.
REQUEST_MODELS = {
    solve: (Request, set(), {"on_bound"}),
    Client.solve: (Request, set(), set()),
    Client.submit: (Request, set(), set()),
    distance_matrix: (BatchRequest, {"k", "threshold", "pairs"}, BATCH_CONTROLS),
    nearest_neighbors: (BatchRequest, {"pairs"}, BATCH_CONTROLS),
    paired_distances: (BatchRequest, {"k"}, BATCH_CONTROLS),
    Client.submit_batch: (BatchRequest, set(), set()),
}
CLIENT_METHODS = [Client.solve, Client.submit, Client.submit_batch]
GRAPH = {"edges": [[1, 2]]}


def name_of(function):
    return function.__qualname__


def parameters_of(function):
    return {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}


def public_functions():
    """Return the exported functions, the methods of the exported classes, and the classes that users make."""
    found = [Client, Collection]
    for module in (anyged, anyged.client):
        for value in (getattr(module, name) for name in module.__all__):
            if inspect.isfunction(value):
                found.append(value)
            elif inspect.isclass(value):
                members = (getattr(value, name) for name in dir(value) if not name.startswith("_"))
                found += [each for each in members if inspect.isfunction(each) or inspect.ismethod(each)]
    return list(dict.fromkeys(found))


def explained_names(function):
    """Return the names that the docstring lists before a colon, or mentions in backticks."""
    text = inspect.getdoc(function)
    listed = re.findall(r"^    ([\w, ]+): ", text, re.MULTILINE)
    return {name for names in listed for name in names.split(", ")} | set(re.findall(r"`(\w+)`", text))


@pytest.mark.parametrize("function", public_functions(), ids=name_of)
def test_every_parameter_is_spelled_out_typed_and_explained(function):
    for name, parameter in parameters_of(function).items():
        assert parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        assert parameter.annotation is not parameter.empty
        assert name in explained_names(function)


@pytest.mark.parametrize("documented", [solve, Result], ids=name_of)
def test_the_help_explains_every_field_of_the_result(documented):
    for field in fields(Result):
        assert field.name.startswith("_") or f"\n    {field.name}: " in inspect.getdoc(documented)


@pytest.mark.parametrize(
    "function",
    [solve, distance_matrix, nearest_neighbors, paired_distances, graph_edit_distance, Collection],
    ids=name_of,
)
def test_the_example_in_the_help_runs(function):
    names = {name: getattr(anyged, name) for name in anyged.__all__}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(function), names, name_of(function), None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("function", REQUEST_MODELS, ids=name_of)
def test_the_keywords_are_the_fields_of_the_request(function):
    model, lacking, own = REQUEST_MODELS[function]
    parameters = parameters_of(function)
    assert parameters.keys() == (model.model_fields.keys() - lacking) | own
    for name in parameters.keys() - own:
        default = parameters[name].default
        if default is not inspect.Parameter.empty:
            # The client sends no defaults: a service lowers its own to its limits, but refuses a given value.
            assert default == (None if function in CLIENT_METHODS else model.model_fields[name].default)


@pytest.mark.parametrize("function", REQUEST_MODELS, ids=name_of)
def test_every_keyword_reaches_the_check_of_the_request(function, service):
    """No field takes -1.5, so the error must name the keyword that got it."""
    model, lacking, _ = REQUEST_MODELS[function]
    if model is Request:
        valid = {"source": GRAPH, "target": GRAPH}
    else:
        valid = {"graphs": [GRAPH], "targets": [GRAPH]}
    others = {"k": 1} if function is nearest_neighbors else {}
    with Client(service.url) as client:
        receiver = [client] if function in CLIENT_METHODS else []
        for name in model.model_fields.keys() - lacking - valid.keys():
            with pytest.raises((anyged.InputError, anyged.ServiceError)) as refusal:
                function(*receiver, **(valid | others | {name: -1.5}))
            assert refusal.value.field == name
        with pytest.raises(TypeError, match="time_limt"):
            function(*receiver, **valid, time_limt=1)
