"""Says, once in a process, why it is about to be slow."""

import sys
from collections.abc import Callable
from dataclasses import dataclass

COMPILING = "Compiling the solver's kernels. This happens once, and takes about a minute."


def to_stderr(message: str) -> None:
    print(f"anyged: {message}", file=sys.stderr, flush=True)


@dataclass
class Notice:
    announce: Callable[[str], None] = to_stderr
    given: bool = False

    def give(self) -> None:
        if not self.given:
            self.given = True
            self.announce(COMPILING)


compiling = Notice()
