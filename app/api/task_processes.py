"""Runs the API's heavy work in child processes, so that it stalls neither the API nor light work.

A task is a call of a module-level function. Its size does not tell how long it takes, so most start with a
first turn. One that outlasts its turn goes on if few long tasks of its kind are running. Otherwise it is
ended and waits to start again, so a task must be safe to repeat.
"""

import asyncio
import gc
import importlib
import resource
import time
import traceback
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple, TypeVar

from app.api.errors import limit_error
from solvers.runtime.child_process import ChildProcess, Send, serve
from solvers.runtime.memory import usable_memory

Value = TypeVar("Value")


class TaskKind(Enum):
    """Names a kind of task. Long tasks wait only for those of their own kind."""

    SMALL_BODY = auto()
    LARGE_BODY = auto()
    HUGE_BODY = auto()  # These have no first turn, and their process ends, which gives its memory back.
    ANSWER = auto()


# With two, one slow task does not delay all others. Each more would take memory and a core from the workers.
_TASKS_AT_ONCE = {TaskKind.SMALL_BODY: 2, TaskKind.LARGE_BODY: 2, TaskKind.HUGE_BODY: 1, TaskKind.ANSWER: 2}
_FIRST_TURNS_AT_ONCE = 2
_TURN_SECONDS = 1.0
# Starting a process takes about as long as a turn, and an idle one about 80 MB.
_MAX_IDLE_PROCESSES = 3
# A process may have died while idle, so a task gets a second try.
_TRIES = 2
# A process may take half of the memory, or this much. Beyond that its task fails, and the machine goes on.
_MIN_MEMORY_CAP = 2**30
# Once the drawing code is imported, a full garbage collection takes longer than most tasks. So one runs only
# after this much CPU time, in which little garbage can have been made.
_SECONDS_BETWEEN_FULL_COLLECTIONS = 0.5


class _TaskOutcome(NamedTuple):
    """Holds what a task returned, or else raised. An `EOFError` means that its process died."""

    value: Any = None
    error: Exception | None = None


class _TaskProcess:
    """Holds one child process, and the thread that waits for it."""

    def __init__(self) -> None:
        self._child = ChildProcess(__name__, show_errors=True)
        self._thread = ThreadPoolExecutor(1)
        self.ready = self.start(_prepare, ())

    def start(self, function: Callable[..., Any], args: tuple[Any, ...]) -> asyncio.Future[_TaskOutcome]:
        """Start a task once the earlier ones have ended."""
        return asyncio.wrap_future(self._thread.submit(self._exchange, function, args))

    def close(self) -> None:
        """Kill the process, and do not wait for it."""
        self._child.kill()
        self._thread.submit(self._child.close)
        self._thread.shutdown(wait=False)

    def _exchange(self, function: Callable[..., Any], args: tuple[Any, ...]) -> _TaskOutcome:
        try:
            self._child.send((function, args))
            return _TaskOutcome(*self._child.receive())
        except (OSError, EOFError):
            return _TaskOutcome(error=EOFError())


class _FirstTurns:
    """Lets a few tasks have their first turn at once.

    Of those that wait, the oldest and the newest alternate. So none starves, and a light task does not wait
    for the turns of many heavy ones that came before it.
    """

    def __init__(self) -> None:
        self._free = _FIRST_TURNS_AT_ONCE
        self._waiting: deque[asyncio.Future[None]] = deque()
        self._is_newest_next = False

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Wait for a turn, which lasts until the block ends."""
        granted = asyncio.get_running_loop().create_future()
        self._waiting.append(granted)
        self._grant()
        try:
            await asyncio.shield(granted)
            yield
        finally:
            if granted.done():
                self._free += 1
                self._grant()
            else:
                self._waiting.remove(granted)

    def _grant(self) -> None:
        if self._free and self._waiting:
            self._free -= 1
            self._is_newest_next = not self._is_newest_next
            granted = self._waiting.pop() if self._is_newest_next else self._waiting.popleft()
            granted.set_result(None)


class TaskProcesses:
    """Holds the task processes of one API process. They start when they are first needed."""

    def __init__(self) -> None:
        self._first_turns = _FirstTurns()
        self._long_tasks = {kind: asyncio.Semaphore(tasks) for kind, tasks in _TASKS_AT_ONCE.items()}
        self._idle: list[_TaskProcess] = []
        self._busy: set[_TaskProcess] = set()

    async def run(
        self, function: Callable[..., Value], *args: object, kind: TaskKind = TaskKind.ANSWER
    ) -> Value:
        """Return `function(*args)` from a task process, or raise its error: a 413 if memory runs out."""
        for _ in range(_TRIES):
            value, error = await self._try(function, args, kind)
            if error is None:
                return value
            if isinstance(error, MemoryError):
                break
            if not isinstance(error, EOFError):
                raise error
            self._close_idle()  # They may have died too.
        raise limit_error(413, "The service has too little memory for this request", "max_body_bytes")

    def close(self) -> None:
        """End all processes without waiting for their tasks."""
        self._close_idle()
        for process in list(self._busy):
            self._end(process)

    async def _try(self, function: Callable[..., Any], args: tuple[Any, ...], kind: TaskKind) -> _TaskOutcome:
        """Run a task in its first turn, and then as one of the long tasks of its kind."""
        process = None  # while this task holds one
        try:
            if self._needs_first_turn(kind):
                async with self._first_turns.turn():
                    process = self._take()
                    reply = process.start(function, args)
                    await asyncio.wait([process.ready])
                    await asyncio.wait([reply], timeout=_TURN_SECONDS)
                if reply.done():
                    return reply.result()
                if self._long_tasks[kind].locked():
                    self._end(process)
                    process = None
            async with self._long_tasks[kind]:
                if process is None:
                    process = self._take()
                    reply = process.start(function, args)
                if not self._idle:
                    self._idle.append(_TaskProcess())  # for the next light task
                return await reply
        finally:
            if process and kind is not TaskKind.HUGE_BODY and _is_reusable(reply):
                self._give_back(process)
            elif process:
                self._end(process)

    def _needs_first_turn(self, kind: TaskKind) -> bool:
        """Return whether a task starts with a turn. A large body does only if it would have to wait."""
        if kind is TaskKind.LARGE_BODY:
            return self._long_tasks[kind].locked()
        return kind is not TaskKind.HUGE_BODY

    def _take(self) -> _TaskProcess:
        """Return the idle process that worked last, whose caches are the warmest, or else a new one."""
        process = self._idle.pop() if self._idle else _TaskProcess()
        self._busy.add(process)
        return process

    def _give_back(self, process: _TaskProcess) -> None:
        """Keep the process for another task, unless enough are idle."""
        if process in self._busy and len(self._idle) < _MAX_IDLE_PROCESSES:
            self._busy.remove(process)
            self._idle.append(process)
        else:
            self._end(process)

    def _end(self, process: _TaskProcess) -> None:
        """End a busy process, unless `close` has done so."""
        if process in self._busy:
            self._busy.remove(process)
            process.close()

    def _close_idle(self) -> None:
        while self._idle:
            self._idle.pop().close()


def _is_reusable(reply: asyncio.Future[_TaskOutcome]) -> bool:
    """Return whether the task has ended, and has left its process fit for another."""
    if not reply.done() or reply.cancelled() or reply.exception():
        return False
    return not isinstance(reply.result().error, EOFError | MemoryError)


def _prepare() -> None:
    """Import what tasks need, and cap the memory. This is each process's first task, and takes no turn."""
    importlib.import_module("app.api.factory")
    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    cap = max(usable_memory().size // 2, _MIN_MEMORY_CAP)
    if soft == resource.RLIM_INFINITY or soft > cap:
        resource.setrlimit(resource.RLIMIT_DATA, (cap, hard))
    gc.freeze()


class _Collector:
    """Collects a task process's garbage between its tasks."""

    def __init__(self) -> None:
        self._full_collection_due = 0.0

    def collect(self) -> None:
        """Collect among the last task's objects, or among all if that is due."""
        if time.process_time() < self._full_collection_due:
            gc.collect(generation=1)
            return
        gc.collect()
        self._full_collection_due = time.process_time() + _SECONDS_BETWEEN_FULL_COLLECTIONS


def _run_task(collector: _Collector, task: tuple[Callable[..., Any], tuple[Any, ...]], send: Send) -> None:
    """Run a task in the child and send its reply.

    Garbage is collected only afterwards: amid millions of new containers, that would take most of the time.
    """
    function, args = task
    try:
        send((function(*args), None))
    except MemoryError:
        send((None, MemoryError()))
    except Exception as error:
        error.add_note("".join(traceback.format_tb(error.__traceback__)))  # for the log, if it is unexpected
        send((None, error))
    collector.collect()


if __name__ == "__main__":
    gc.disable()
    serve(partial(_run_task, _Collector()))
