"""Working on a part of a batch. Importing this loads kernels, so call `warm_up` first."""

from solvers.collection.work import Prepared, new_work

__all__ = ["Prepared", "new_work"]
