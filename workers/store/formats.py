"""Tells which stored format a job's request needs, so that an older worker refuses what it cannot read."""

from solvers.batches.batch_fields import BatchRequest
from solvers.requests.fields import Request
from workers.store.job_types import Fields

# What a request can use only from format 3 on.
_FIELDS = {"normalize", "workers"}
_PRESETS = {"named", "subgraph"}
_METRICS = {"jaccard"}


def format_field(request: Request | BatchRequest) -> Fields:
    """Return the job's `format` if the request needs a later one than its other fields do, or nothing."""
    costs = request.costs
    if isinstance(costs, str):
        has_new_costs = costs in _PRESETS
    else:
        has_new_costs = any(term.metric in _METRICS for term in costs.node.terms + costs.edge.terms)
    return {"format": 3} if has_new_costs or request.model_fields_set & _FIELDS else {}
