"""Imports modules of kernels. What the cache lacks is compiled by other processes, one on each core.

This process only waits for them, so Ctrl-C reaches it at once, and it keeps none of the compiler's memory.
"""

import queue
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module

from solvers.errors import CacheError
from solvers.kernels import cache
from solvers.kernels.processors import Processor
from solvers.kernels.sources import source_of, with_imports
from solvers.runtime.child_process import ChildProcess, has_interpreter
from solvers.runtime.cores import usable_cores
from solvers.runtime.interrupts import holding_interrupt

COMPILING = "Compiling the kernels that this needs. This happens once for each; all take about a minute."
_POLL_SECONDS = 0.05  # how soon a request to stop is seen
_MAX_COMPILERS = 8  # each holds a compiler in memory, and functions that call each other must wait anyway

# A compiler with its answer: the module that it has finished, why it cannot store one, or None at its end.
_Answers = queue.SimpleQueue[tuple[ChildProcess, str | CacheError | None]]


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


@dataclass
class OtherProcess:
    """Lets a program say that another of its processes fills the cache, so that this one waits for that.

    `keep_waiting` is polled with the seconds waited since its last call, and may raise an exception.
    """

    keep_waiting: Callable[[float], bool] = lambda waited: False


notice, other_process, _wanted = Notice(), OtherProcess(), _Wanted()


def load(*modules: str, should_stop: Callable[[], bool] | None = None) -> None:
    """Import the modules. Raise `Abandoned` if `should_stop` says so while they compile."""
    _wanted.modules, _wanted.should_stop = modules, should_stop
    try:
        for module in modules:
            import_module(module)
    finally:
        _wanted.modules, _wanted.should_stop = (), None
    cache.prune()


def not_compiled(modules: Iterable[str], processor: Processor | None = None) -> set[str]:
    """Return those of the modules, and of all that they import, whose kernels the cache lacks."""
    return {module for module in with_imports(*modules) if not cache.holds(module, processor)}


def fill_cache(missing: str) -> None:
    """Have child processes compile `missing`, which lacks a kernel, and all that `load` is yet to import.

    Whatever this leaves undone, the caller compiles for itself.
    """
    notice.give()
    wanted, _wanted.modules = _wanted.modules, ()
    should_stop = _wanted.should_stop or (lambda: False)
    modules = not_compiled([missing, *wanted])
    waited = 0.0
    while other_process.keep_waiting(waited) and modules:
        if should_stop():
            raise Abandoned
        before = time.monotonic()
        time.sleep(_POLL_SECONDS)
        modules = {module for module in modules if not cache.holds(module)}
        waited = time.monotonic() - before
    if modules and wanted and has_interpreter():
        with suppress(OSError):
            compile_elsewhere(modules, should_stop)


def compile_elsewhere(
    modules: set[str],
    should_stop: Callable[[], bool],
    processor: Processor | None = None,
    *,
    quietly: bool = False,
) -> bool:
    """Compile the modules in child processes. Those whose imports are done come first, as they never wait.

    Return False if a child died. Raise `Abandoned` if `should_stop` says so, and `CacheError` if the code
    cannot be stored. Unless `quietly` is set, a terminal shows the progress.
    """
    needs = {module: (with_imports(module) & modules) - {module} for module in modules}
    waiting = _by_urgency(needs)
    answers: _Answers = queue.SimpleQueue()
    processes = min(usable_cores(), len(modules), _MAX_COMPILERS)
    done: set[str] = set()
    with ExitStack() as stack:
        with holding_interrupt():
            idle = [stack.enter_context(_compiler(answers, processor)) for _ in range(processes)]
            show = stack.enter_context(_progress(len(modules), quietly))
        while len(done) < len(modules):
            while idle and waiting:
                module = min(waiting, key=lambda module: len(needs[module] - done))
                waiting.remove(module)
                idle.pop().send(module)
            if should_stop():
                raise Abandoned
            with suppress(queue.Empty):
                compiler, answer = answers.get(timeout=_POLL_SECONDS)
                if answer is None:
                    return False
                if isinstance(answer, CacheError):
                    raise answer
                idle.append(compiler)
                done.add(answer)
                show(len(done))
    return True


def _by_urgency(needs: dict[str, set[str]]) -> list[str]:
    """Sort modules so that the longest chains of work start first, as in the critical path method.

    `needs` has all that must be done before each module. The length of its text stands for its work.
    """
    chain: dict[str, int] = {}
    for module in sorted(needs, key=lambda module: -len(needs[module])):  # those that need it come first
        later = [chain[other] for other in chain if module in needs[other]]
        chain[module] = len(source_of(module)) + max(later, default=0)
    return sorted(chain, key=chain.__getitem__, reverse=True)


@contextmanager
def _compiler(answers: _Answers, processor: Processor | None) -> Iterator[ChildProcess]:
    """Run a compiler for the length of the block, with a thread that passes what it says to `answers`."""
    environment = {"ANYGED_CACHE_DIR": str(cache.writable_root())}
    child = ChildProcess(
        "solvers.kernels.compiler", environment | (processor.environment if processor else {})
    )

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
def _progress(total: int, quietly: bool) -> Iterator[Callable[[int], None]]:
    """Show a progress bar if standard error is a terminal. Yield a function that takes the number done."""
    if quietly or not (sys.stderr and sys.stderr.isatty()):
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), "modules compiled", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done)
