"""Imports modules of kernels. What the cache lacks is compiled by other processes, one on each core.

This process only waits for them, so Ctrl-C reaches it at once, and it keeps none of the compiler's memory.
"""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import IO, cast

from solvers.kernels import cache
from solvers.kernels.sources import PACKAGE_PARENT, has_kernels, source_of, with_imports
from solvers.runtime.cores import usable_cores
from solvers.runtime.interrupts import holding_interrupt

COMPILING = "Compiling the kernels that this needs. This happens once for each; all take about a minute."
_POLL_SECONDS = 0.05


class Abandoned(Exception):
    """The caller asked to stop while kernels were being compiled."""


def _to_stderr(message: str) -> None:
    print(f"anyged: {message}", file=sys.stderr, flush=True)


@dataclass
class Notice:
    """Says, once in a process, why it is about to be slow."""

    announce: Callable[[str], None] = _to_stderr
    given: bool = False

    def give(self) -> None:
        if not self.given:
            self.given = True
            self.announce(COMPILING)


class _Wanted(threading.local):
    """What this thread's `load` is after."""

    modules: tuple[str, ...] = ()
    should_stop: Callable[[], bool] | None = None


notice, _wanted = Notice(), _Wanted()


def load(*modules: str, should_stop: Callable[[], bool] | None = None) -> None:
    """Import these. Raises `Abandoned` if `should_stop` says so while they compile."""
    _wanted.modules, _wanted.should_stop = modules, should_stop
    try:
        for module in modules:
            import_module(module)
    finally:
        _wanted.modules, _wanted.should_stop = (), None
    cache.prune()


def fill_cache(missing: str) -> None:
    """For a module that lacks a kernel. Whatever this leaves undone, the caller compiles for itself."""
    notice.give()
    wanted, _wanted.modules = _wanted.modules, ()
    # A frozen program's executable is the program, not an interpreter.
    if not wanted or not sys.executable or getattr(sys, "frozen", False):
        return
    modules = {name for name in with_imports(*wanted) if has_kernels(name) and name not in sys.modules}
    with suppress(OSError), ExitStack() as stack:
        _compile_elsewhere(modules | {missing}, stack)


def _compile_elsewhere(modules: set[str], stack: ExitStack) -> None:
    """Each module is handed out once those that it imports are done, the most needed first."""
    needs = {module: with_imports(module) & modules - {module} for module in modules}
    waiting = sorted(modules, key=lambda m: (sum(m in each for each in needs.values()), len(source_of(m))))
    answers: queue.SimpleQueue[tuple[IO[str], str]] = queue.SimpleQueue()
    with holding_interrupt():
        idle = [stack.enter_context(_compiler(answers)) for _ in range(min(usable_cores(), len(modules), 8))]
        show = stack.enter_context(_progress(len(modules)))
    done: set[str] = set()
    while len(done) < len(modules):
        ready = [module for module in waiting if needs[module] <= done]
        while idle and ready:
            waiting.remove(ready[-1])
            print(ready.pop(), file=idle.pop(), flush=True)
        if _wanted.should_stop and _wanted.should_stop():
            raise Abandoned
        with suppress(queue.Empty):
            orders, module = answers.get(timeout=_POLL_SECONDS)
            if module not in modules:
                return  # it died, and compiling here will show why
            idle.append(orders)
            done.add(module)
            show(len(done))


@contextmanager
def _compiler(answers: queue.SimpleQueue[tuple[IO[str], str]]) -> Iterator[IO[str]]:
    """Gives the pipe for its orders. Each answer comes with that pipe, and an empty one ends them."""
    path = os.pathsep.join([str(PACKAGE_PARENT), *filter(None, sys.path)])
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "solvers.kernels.compiler"],
        env=os.environ | {"PYTHONPATH": path, "ANYGED_CACHE_DIR": str(cache.writable_root())},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    ) as process:
        orders = cast(IO[str], process.stdin)

        def listen() -> None:
            for line in cast(IO[str], process.stdout):
                answers.put((orders, line.strip()))
            answers.put((orders, ""))

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        try:
            yield orders
        finally:
            process.kill()
            listener.join()


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), "modules compiled", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done)
