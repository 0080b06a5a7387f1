"""Tests that clients which were generated from a released OpenAPI document still fit."""

import json
from pathlib import Path

RELEASED_NAMES = """
    BatchJob BatchRequest ByAttribute CollectionReference Costs Edge Edit FileText GraphToParse Health Job
    KeptCollection KeptCollections Matrix MatrixPage MethodDescription Mismatch MoreGraphs Neighbor
    NeighborsPage NewCollection Node NodeLinkGraph PairRequest PairResult PairsPage ParsedGraph ParsedGraphs
    ProblemDocument Resumption Rule Term Vector
"""
# The fields of the components that are derived from the solver's types or renamed, and of those around them.
RELEASED_FIELDS = json.loads(Path(__file__).with_name("released-components.json").read_text())


def test_components_keep_their_released_names_and_fields(service):
    components = service.http.get("/openapi.json").json()["components"]["schemas"]
    assert set(RELEASED_NAMES.split()) <= components.keys()
    for name, fields in RELEASED_FIELDS.items():
        for field, schema in fields.items():
            assert schema.items() <= components[name]["properties"][field].items(), (name, field)


def test_a_result_has_exactly_the_documented_fields(service):
    components = service.http.get("/openapi.json").json()["components"]["schemas"]
    result = service.solve({"source": {"nodes": [1]}, "target": {}})
    assert result.keys() == set(components["PairResult"]["required"])
    assert result["edit_path"][0].keys() == set(components["Edit"]["required"])
