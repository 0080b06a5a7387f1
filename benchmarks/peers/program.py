"""Runs any outside program, through one line of JSON each way; docs/benchmarks.md has the protocol."""

import json
import os
import select
import shlex
import signal
import subprocess
from contextlib import suppress
from typing import Any

import numpy as np

from benchmarks.audit import WrongAnswer, at_most, map_cost
from benchmarks.pairs import Pair
from benchmarks.peers.numeric import image_of, numeric
from benchmarks.runs import Run

GRACE = 0.5  # seconds past the time limit, for starting, reading and writing


class LineProcess:
    """Keeps one process that answers pair after pair, so that it runs as warm as anyged does."""

    def __init__(self, command: str) -> None:
        self._command = shlex.split(command)
        self._process: subprocess.Popen[str] | None = None

    def ask(self, question: Any, timeout: float) -> Any:
        """Send a question and return the answer, or end the process and raise `TimeoutError`."""
        if self._process is None:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, process_group=0
            )
        assert self._process.stdin and self._process.stdout
        print(json.dumps(question), file=self._process.stdin, flush=True)
        if not select.select([self._process.stdout], [], [], timeout)[0]:
            self.close()
            raise TimeoutError
        if not (line := self._process.stdout.readline()):
            raise RuntimeError(f"{self._command[0]} ended without an answer")
        return json.loads(line)

    def close(self) -> None:
        if self._process is not None:
            # The whole group, since the command may be a script around the solver.
            with self._process, suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process = None


class Program(LineProcess):
    """Solves a pair with an outside program, and checks any map that it returns."""

    def __call__(self, pair: Pair, time_limit: float) -> Run:
        try:
            answer = self.ask(_question(pair, time_limit), time_limit + GRACE)
        except TimeoutError:
            return Run(pair, time_limit)
        if answer is None:
            raise ValueError(f"{self._command[0]} cannot take the graphs or the costs of {pair.name}")
        distance, lower_bound = answer["distance"], answer.get("lower_bound", 0.0)
        if "images" in answer and not at_most(map_cost(pair, image_of(pair, answer["images"])), distance):
            raise WrongAnswer(pair, f"the map of {self._command[0]} costs more than the {distance} it claims")
        return Run(pair, answer["seconds"], distance, lower_bound, at_most(distance, lower_bound))


def _question(pair: Pair, time_limit: float) -> dict[str, Any]:
    arrays = numeric(pair, square=True)

    def graph(nodes: list[int], ends: np.ndarray, edges: list[int]) -> dict[str, Any]:
        return {
            "nodes": nodes,
            "edges": [[*two, label] for two, label in zip(ends.tolist(), edges, strict=True)],
        }

    return {
        "source": graph(arrays.nodes.source, arrays.source_ends, arrays.edges.source),
        "target": graph(arrays.nodes.target, arrays.target_ends, arrays.edges.target),
        "node_costs": arrays.nodes.costs.tolist(),
        "edge_costs": arrays.edges.costs.tolist(),
        "time_limit": time_limit,
    }
