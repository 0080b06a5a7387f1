"""Starts a Python child process, and exchanges pickled messages with it over its standard input and output.

The parent makes a `ChildProcess` for a module, and that module calls `serve` when it runs as the main one.
`multiprocessing` would not do: it forks a process that may have threads, or else runs the user's script
again.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn, cast

Send = Callable[[Any], None]

# The child writes this before its first message, because a site's start-up code may have printed.
_READY = b"anyged is ready\n"
_PACKAGE_PARENT = Path(__file__).parents[2]


def has_interpreter() -> bool:
    """Return whether `sys.executable` is Python, and not a frozen program or one that embeds Python."""
    name = Path(sys.executable or "").name.lower()
    return name.startswith("python") and not getattr(sys, "frozen", False)


class ChildProcess:
    """Runs a module in a process of its own, which ends when it is killed or when this process ends."""

    def __init__(
        self, module: str, environment: Mapping[str, str] | None = None, show_errors: bool = False
    ) -> None:
        """Start the process, with `environment` added to this one's. Raise `OSError` if it cannot start."""
        path = os.pathsep.join([str(_PACKAGE_PARENT), *map(str, filter(None, sys.path))])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            # No child does linear algebra, so none needs OpenBLAS to start a thread for each core.
            env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", **(environment or {})},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if show_errors else subprocess.DEVNULL,
            start_new_session=True,  # so that Ctrl-C reaches only the parent
        )
        self._to_child = cast(IO[bytes], self._process.stdin)
        self._from_child = cast(IO[bytes], self._process.stdout)
        self._is_ready = False

    def send(self, message: Any) -> None:
        """Send a message. Raise `OSError` if the child has ended."""
        _write(self._to_child, message)

    def receive(self) -> Any:
        """Wait for the next message and return it. Raise `EOFError` if the child has ended."""
        if not self._is_ready:
            self._is_ready = any(line.endswith(_READY) for line in self._from_child)
        try:
            return pickle.load(self._from_child)
        except pickle.UnpicklingError as error:
            raise EOFError("The child process ended in the middle of a message.") from error

    def wait(self) -> int:
        """Wait for the child to end, and return its exit status."""
        return self._process.wait()

    def kill(self) -> None:
        """End the child at once, which also releases any thread that waits in `send` or `receive`."""
        self._process.kill()

    def close(self) -> None:
        """Kill the child, close its pipes and wait for it. No other thread may still be using it."""
        self.kill()
        with suppress(OSError):  # a message may be left unsent
            self._to_child.close()
        self._from_child.close()
        self.wait()


def serve(handle: Callable[[Any, Send], None]) -> NoReturn:
    """Call `handle(message, send)` in the child for each message from the parent.

    The process ends with status 1 at the first error. It also ends as soon as its input closes, even in the
    middle of a call, which is how it follows a parent that was killed.
    """
    to_parent = os.fdopen(os.dup(1), "wb")
    # Whatever the work prints, also from C, must not mix with the messages.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def read_messages() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(sys.stdin.buffer))

    def handle_messages() -> None:
        to_parent.write(_READY)
        while True:
            handle(messages.get(), lambda message: _write(to_parent, message))

    threading.Thread(target=_run_and_exit, args=(read_messages,), daemon=True).start()
    _run_and_exit(handle_messages)


def _run_and_exit(work: Callable[[], None]) -> NoReturn:
    """Run `work`, and then end the whole process without waiting for its other threads."""
    status = 1
    try:
        work()
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def _write(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
