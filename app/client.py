"""Keeps the client importable under its first released name. New code uses `anyged.client`."""

from anyged.client import Batch, BatchResult, Bound, Client, Job, Progress, Result, ServiceError

__all__ = ["Batch", "BatchResult", "Bound", "Client", "Job", "Progress", "Result", "ServiceError"]
