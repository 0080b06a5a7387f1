"""Kept collections: packing graphs, storing the packs, and one machine's copy of them."""

from solvers.graphs.packed.joining import GrowingPack
from solvers.graphs.packed.mirror import Mirror
from solvers.graphs.packed.pack import Pack
from solvers.graphs.packed.packing import pack_graphs
from solvers.graphs.packed.storage import from_bytes, to_bytes

__all__ = ["GrowingPack", "Mirror", "Pack", "from_bytes", "pack_graphs", "to_bytes"]
