"""Checking a batch, and storing and reading its answers, with no compiled code."""

from solvers.collection.answers import rows_holding, touching
from solvers.collection.batch import Batch, check_batch
from solvers.collection.batch_fields import BatchRequest
from solvers.collection.plan import Plan
from solvers.collection.records import Chunk, Mark, Marks, Outcome, Paused, Records, stored_size, unpack
from solvers.collection.results import (
    BatchResult,
    DistanceMatrix,
    Heading,
    Neighbors,
    PairedDistances,
    read_result,
)
from solvers.collection.single import checkpoint_of, pair_fields, place_of

__all__ = [
    "Batch",
    "BatchRequest",
    "BatchResult",
    "Chunk",
    "DistanceMatrix",
    "Heading",
    "Mark",
    "Marks",
    "Neighbors",
    "Outcome",
    "PairedDistances",
    "Paused",
    "Plan",
    "Records",
    "check_batch",
    "checkpoint_of",
    "pair_fields",
    "place_of",
    "read_result",
    "rows_holding",
    "stored_size",
    "touching",
    "unpack",
]
