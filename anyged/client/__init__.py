"""Provides a client for the service. Only the names in `__all__` are public."""

from anyged.client.answers import BatchResult, Bound, Progress
from anyged.client.client import Client
from anyged.client.collections import KeptCollection
from anyged.client.connection import ServiceError
from anyged.client.jobs import Batch, Job
from solvers.search.result import Result

__all__ = [
    "Batch",
    "BatchResult",
    "Bound",
    "Client",
    "Job",
    "KeptCollection",
    "Progress",
    "Result",
    "ServiceError",
]
