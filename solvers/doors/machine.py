"""What this machine offers."""

from solvers.runtime.cores import usable_cores

__all__ = ["usable_cores"]
