"""A client for the service. Only the names in `__all__` are public."""

from app.client.answers import BatchResult, Bound, Progress, Result
from app.client.client import Client
from app.client.connection import ServiceError
from app.client.jobs import Batch, Job

__all__ = ["Batch", "BatchResult", "Bound", "Client", "Job", "Progress", "Result", "ServiceError"]
