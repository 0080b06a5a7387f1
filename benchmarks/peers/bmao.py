"""Runs the program of A*-BMao (Chang, Feng, Yao, Qin and Zhang, TKDE 2022) on whole files of graphs."""

import re
import shlex
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from benchmarks.pairs import NodeLink


class Answer(NamedTuple):
    seconds: float  # by its own clock, which leaves out reading the files
    output: str


def search(command: str, queries: Path, targets: Path, threshold: int) -> tuple[float, int]:
    """Run a threshold search, and return its time and its number of matches."""
    seconds, output = _run(command, "-q", queries, "-d", targets, "-m", "search", "-t", threshold)
    return seconds, _number("#matches", output)


def distances(command: str, sources: Path, targets: Path) -> tuple[float, list[int]]:
    """Return the program's time, and the distance of each source and the target at its place."""
    seconds, output = _run(command, "-q", sources, "-d", targets, "-m", "pair", "-g")
    return seconds, list(map(int, output.split("*** GEDs ***")[1].split()))


def as_text(graph: NodeLink, label: str) -> str:
    """Return a graph whose edges are plain pairs in the program's format, without its title line."""
    place = {node["id"]: at for at, node in enumerate(graph["nodes"])}
    nodes = (f"v {at} {node.get(label, 0)}\n" for at, node in enumerate(graph["nodes"]))
    return "".join([*nodes, *(f"e {place[a]} {place[b]} 0\n" for a, b in graph["edges"])])


def write(file: Path, texts: Iterable[str]) -> Path:
    with file.open("w") as stream:
        stream.writelines(f"t # {number}\n{text}" for number, text in enumerate(texts))
    return file


def _run(command: str, *flags: object) -> Answer:
    words = [*shlex.split(command), "-p", "astar", "-l", "BMao", *map(str, flags)]
    output = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    return Answer(_number("Total time", output) / 1e6, output)


def _number(name: str, output: str) -> int:
    return int(re.findall(rf"{name}: ([\d,]+)", output)[-1].replace(",", ""))
