"""What this machine offers."""

from solvers.runtime.children import Children
from solvers.runtime.cores import usable_cores
from solvers.runtime.garbage import without_collecting
from solvers.runtime.interrupts import holding_interrupt
from solvers.runtime.memory import usable_memory

__all__ = ["Children", "holding_interrupt", "usable_cores", "usable_memory", "without_collecting"]
