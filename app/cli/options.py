"""Declares the options that several commands take.

An option that is left out is None, so that the request's own default holds.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, help: str, default: str | bool = False) -> Any:
    """Declare the flag `--name`, which `ANYGED_NAME` can also set. `default` is only shown in the help."""
    variable = f"ANYGED_{name.upper().replace('-', '_')}"
    return typer.Option(
        f"--{name}",
        envvar=variable,
        metavar=metavar,
        help=help,
        show_default=default,
        show_envvar=False,
    )


Costs = Annotated[
    str | None, _option("costs", "COSTS", "A preset's name, a JSON file, or JSON itself.", "unit")
]
Compare = Annotated[
    list[str] | None,
    _option(
        "compare", "NAME", "A node attribute to compare; 'id' is the node's name. May be repeated.", "all"
    ),
]
Normalize = Annotated[
    str | None,
    _option(
        "normalize", "BY", "Divide distances, also for --threshold and --k: total, larger or mean_nodes."
    ),
]
Method = Annotated[str | None, _option("method", "NAME", "How to search.", "auto")]
Options = Annotated[
    str | None, _option("options", "JSON", "The method's own parameters, or a file with them.")
]
TimeLimit = Annotated[float | None, _option("time-limit", "SECONDS", "For each pair.", "10")]
Threads = Annotated[int | None, _option("threads", "N", "The most to use.", "all cores")]
# This has no variable in the environment, where ANYGED_WORKERS is the size of a pool.
Workers = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="With --url: the most workers that may share the pair."),
]
Seed = Annotated[int | None, _option("seed", "N", "One thread and one seed give one result.", "0")]
Gap = Annotated[float | None, _option("gap", "FRACTION", "Stop once the bounds are this close.")]
StallLimit = Annotated[
    float | None, _option("stall-limit", "SECONDS", "Stop after this long with no better path.")
]

Format = Annotated[str | None, _option("format", "NAME", "The files' format.", "by extension")]
Encoding = Annotated[str | None, _option("encoding", "NAME", "A code page, such as cp1251.")]
Directed = Annotated[bool, _option("directed", "", "Read edge lists as directed.")]
Ends = Annotated[
    str | None, _option("ends", "A,B", "A table's two columns of ends: their names, or numbers from 1.")
]
Strict = Annotated[
    bool, _option("strict", "", "Refuse a file with an invalid record, instead of skipping it.")
]

Url = Annotated[str | None, _option("url", "URL", "Solve on this service instead of here.")]
UploadUrl = Annotated[str | None, _option("url", "URL", "Upload to this service, and print the id.")]
ApiKey = Annotated[str | None, _option("api-key", "KEY", "The service's key, if it has one.")]

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
OutputFile = Annotated[
    Path | None,
    typer.Option("--output", "-o", dir_okay=False, help="Write to this file; as JSON if it ends in .json."),
]
GraphFiles = Annotated[
    list[str],
    typer.Argument(
        metavar="FILES...",
        help="Files, folders, zip files, lists, saved collections, SMILES or -; with --url, also an id.",
    ),
]
IndexedFiles = Annotated[
    list[str],
    typer.Argument(
        metavar="FILES...", help="Graph files, folders, zip files, CXL lists or saved collections."
    ),
]


@dataclass(frozen=True)
class SharedOptions:
    """Holds the options that `solve`, `matrix`, `search` and `pairs` all take."""

    costs: Costs = None
    compare: Compare = None
    normalize: Normalize = None
    method: Method = None
    options: Options = None
    time_limit: TimeLimit = None
    threads: Threads = None
    seed: Seed = None
    format: Format = None
    encoding: Encoding = None
    directed: Directed = False
    ends: Ends = None
    strict: Strict = False
    url: Url = None
    api_key: ApiKey = None


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of `SharedOptions`, and pass their values as its `shared`.

    Typer makes one flag of each parameter in a function's signature, and has no groups of options. So the
    wrapper's signature lists the command's own parameters, and then those fields in place of `shared`.
    """
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "shared"]
    shared = inspect.signature(SharedOptions).parameters
    parameters = [*own, *shared.values()]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in shared}
        command(shared=SharedOptions(**values), **arguments)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper
