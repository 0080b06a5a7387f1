"""Checking a request and describing its graphs, with no compiled code."""

from solvers.costs.presets import PRESETS
from solvers.costs.spec import Costs
from solvers.graphs.graph import Graph, Kind, id_key, show
from solvers.graphs.limits import Limits
from solvers.graphs.node_link import as_document, parse_graph
from solvers.graphs.notes import with_implied
from solvers.graphs.values import ABSENT, Attributes, freeze
from solvers.requests.catalogue import METHODS, find_method
from solvers.requests.checking import CheckedRequest, check_request, parse_pair
from solvers.requests.fields import Request
from solvers.schema import Strict, validate

__all__ = [
    "ABSENT",
    "METHODS",
    "PRESETS",
    "Attributes",
    "CheckedRequest",
    "Costs",
    "Graph",
    "Kind",
    "Limits",
    "Request",
    "Strict",
    "as_document",
    "check_request",
    "find_method",
    "freeze",
    "id_key",
    "parse_graph",
    "parse_pair",
    "show",
    "validate",
    "with_implied",
]
