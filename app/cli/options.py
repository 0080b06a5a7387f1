"""The options that the commands share. Left out, a request's own default holds."""

from pathlib import Path
from typing import Annotated, Any

import typer


def _option(name: str, metavar: str, help: str, default: str | bool = False) -> Any:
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
Method = Annotated[str | None, _option("method", "NAME", "How to search.", "auto")]
Options = Annotated[
    str | None, _option("options", "JSON", "The method's own parameters, or a file with them.")
]
TimeLimit = Annotated[float | None, _option("time-limit", "SECONDS", "For each pair.", "10")]
Threads = Annotated[int | None, _option("threads", "N", "The most to use.", "all cores")]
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

Url = Annotated[str | None, _option("url", "URL", "Solve on this service instead of here.")]
UploadUrl = Annotated[str | None, _option("url", "URL", "Upload to this service, and print the id.")]
ApiKey = Annotated[str | None, _option("api-key", "KEY", "The service's key, if it has one.")]

Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", dir_okay=False, help="Write to this file; as JSON if it ends in .json."),
]
GraphFiles = Annotated[
    list[str],
    typer.Argument(
        metavar="FILES...",
        help="Graph files, folders, zip files, CXL lists or saved collections; with --url, also an id.",
    ),
]
Collection = Annotated[
    list[str],
    typer.Argument(
        metavar="FILES...", help="Graph files, folders, zip files, CXL lists or saved collections."
    ),
]
