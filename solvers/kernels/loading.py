"""Imports modules of kernels. What the cache lacks is compiled by other processes, one on each core.

This process only waits for them, so Ctrl-C reaches it at once, and it keeps none of the compiler's memory.
"""

import queue
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module

from solvers.kernels import cache
from solvers.kernels.sources import has_kernels, source_of, with_imports
from solvers.runtime.child_process import ChildProcess, has_interpreter
from solvers.runtime.cores import usable_cores
from solvers.runtime.interrupts import holding_interrupt

COMPILING = "Compiling the kernels that this needs. This happens once for each; all take about a minute."
_POLL_SECONDS = 0.05  # how soon a request to stop is seen
_MAX_COMPILERS = 8  # each holds a compiler in memory, and modules that import each other must wait anyway

# A compiler with the module that it has finished, or with None once it has ended.
_Answers = queue.SimpleQueue[tuple[ChildProcess, str | None]]


class Abandoned(Exception):
    """Signals that the caller asked to stop while kernels were being compiled."""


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
    """Holds the arguments of this thread's call of `load`, for `fill_cache` to find."""

    modules: tuple[str, ...] = ()
    should_stop: Callable[[], bool] | None = None


notice, _wanted = Notice(), _Wanted()


def load(*modules: str, should_stop: Callable[[], bool] | None = None) -> None:
    """Import the modules. Raise `Abandoned` if `should_stop` says so while they compile."""
    _wanted.modules, _wanted.should_stop = modules, should_stop
    try:
        for module in modules:
            import_module(module)
    finally:
        _wanted.modules, _wanted.should_stop = (), None
    cache.prune()


def fill_cache(missing: str) -> None:
    """Have child processes compile `missing`, which lacks a kernel, and all that `load` is yet to import.

    Whatever this leaves undone, the caller compiles for itself.
    """
    notice.give()
    wanted, _wanted.modules = _wanted.modules, ()
    if not wanted or not has_interpreter():
        return
    modules = {name for name in with_imports(*wanted) if has_kernels(name) and name not in sys.modules}
    with suppress(OSError), ExitStack() as stack:
        _compile_elsewhere(modules | {missing}, stack)


def _compile_elsewhere(modules: set[str], stack: ExitStack) -> None:
    """Compile the modules in child processes, each once those that it imports are done."""
    needs = {module: (with_imports(module) & modules) - {module} for module in modules}

    def priority(module: str) -> tuple[int, int]:
        """Favour the module that most others wait for, and then the longest."""
        return sum(module in needed for needed in needs.values()), len(source_of(module))

    waiting = sorted(modules, key=priority)
    answers: _Answers = queue.SimpleQueue()
    processes = min(usable_cores(), len(modules), _MAX_COMPILERS)
    with holding_interrupt():
        idle = [stack.enter_context(_compiler(answers)) for _ in range(processes)]
        show = stack.enter_context(_progress(len(modules)))
    done: set[str] = set()
    while len(done) < len(modules):
        ready = [module for module in waiting if needs[module] <= done]
        while idle and ready:
            module = ready.pop()
            waiting.remove(module)
            idle.pop().send(module)
        if _wanted.should_stop and _wanted.should_stop():
            raise Abandoned
        with suppress(queue.Empty):
            compiler, finished = answers.get(timeout=_POLL_SECONDS)
            if finished is None:
                return  # it died, and compiling here will show why
            idle.append(compiler)
            done.add(finished)
            show(len(done))


@contextmanager
def _compiler(answers: _Answers) -> Iterator[ChildProcess]:
    """Run a compiler for the length of the block, with a thread that passes what it says to `answers`."""
    child = ChildProcess("solvers.kernels.compiler", {"ANYGED_CACHE_DIR": str(cache.writable_root())})

    def listen() -> None:
        with suppress(EOFError):
            while True:
                answers.put((child, child.receive()))
        answers.put((child, None))

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        yield child
    finally:
        child.kill()
        listener.join()
        child.close()


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    """Show a progress bar if standard error is a terminal. Yield a function that takes the number done."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), "modules compiled", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done)
