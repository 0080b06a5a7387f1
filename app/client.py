"""The client under the name that it was first released with. New code uses `anyged.client`."""

from anyged.client import Batch, BatchResult, Bound, Client, Job, Progress, Result, ServiceError

__all__ = ["Batch", "BatchResult", "Bound", "Client", "Job", "Progress", "Result", "ServiceError"]
