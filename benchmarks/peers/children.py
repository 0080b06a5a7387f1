"""Runs the peers that need a Python process of their own: another checkout of anyged, and myopic-mces."""

import shlex
import sys
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.generators import unrelated
from benchmarks.pairs import Pair
from benchmarks.peers.program import LineProcess
from benchmarks.runs import Run
from solvers.costs.presets import PRESETS

_TIMEOUT_SECONDS = 600  # seconds; the first answer may wait for the compiler


class _Child(LineProcess):
    def __init__(self, python: str, script: str, *arguments: str) -> None:
        super().__init__(shlex.join([python, "-P", str(Path(__file__).with_name(script)), *arguments]))

    def _run(self, pair: Pair, question: Any) -> Run:
        return Run(pair, *self.ask(question, _TIMEOUT_SECONDS))


class Checkout(_Child):
    def __init__(self, folder: Path) -> None:
        if not (folder / "solvers").is_dir():
            raise SystemExit(f"{folder} is not a checkout of anyged")
        super().__init__(sys.executable, "checkout_child.py", str(folder))
        for warming in (unrelated(8, 12), unrelated(40, 50)):
            self(warming, 0.5, threads=1)

    def __call__(self, pair: Pair, time_limit: float, threads: int) -> Run:
        # An older checkout may lack the preset.
        costs = PRESETS["mces"].describe() if pair.costs == "mces" else pair.costs
        return self._run(pair, pair.request(costs=costs, time_limit=time_limit, threads=threads))


class LoopTimes(NamedTuple):
    distances: tuple[float, ...]
    seconds: tuple[float, ...]


class TinyLoops(_Child):
    """Times loops over tiny pairs in a checkout, through the entries that `tiny_child` knows."""

    def __init__(self, folder: Path) -> None:
        super().__init__(sys.executable, "tiny_child.py", str(folder))

    def __call__(self, entry: str, requests: list[dict[str, Any]]) -> LoopTimes:
        return LoopTimes(*zip(*self.ask([entry, requests], _TIMEOUT_SECONDS), strict=True))


class Myopic(_Child):
    def __init__(self, python: str) -> None:
        super().__init__(python, "myopic_child.py")

    def __call__(self, pair: Pair, smiles: list[str], threshold: float | None, time_limit: float) -> Run:
        return self._run(pair, [*smiles, threshold or -1, time_limit])
