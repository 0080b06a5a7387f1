"""Runs child processes that are restarted when they die, and end with their parent."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence

log = logging.getLogger("anyged.supervisor")

EXIT_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
    EXIT_SIGNALS.append(signal.SIGHUP)

_PR_SET_PDEATHSIG = 1  # from Linux's prctl.h
# The pause before a restart doubles from the first figure to the second while a process keeps dying.
_MIN_PAUSE_SECONDS = 0.5
_MAX_PAUSE_SECONDS = 10.0
# A process that ran for this long had started well, so the pause is the shortest again.
_STEADY_SECONDS = 10.0


def describe_exit(code: int) -> str:
    """Describe an exit code, as the end of a sentence about its process."""
    return f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"


def _exit_with_parent() -> Callable[[], object] | None:
    """Return what a child runs to get SIGTERM when the thread that started it dies. Only Linux has this."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


class Supervised:
    """Runs a command until stopped, in a session of its own so that Ctrl-C reaches only the parent."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        env: Mapping[str, str] | None = None,
        before_restart: Callable[[int], None] = lambda exit_code: None,
    ) -> None:
        self._before_restart = before_restart
        self._name = name
        self._command = command
        self._env = env
        self._stopping = threading.Event()
        self._lock = threading.Lock()
        self._process = self._spawn()
        threading.Thread(target=self._keep_alive, name=name, daemon=True).start()

    @property
    def has_died(self) -> bool:
        return self._process.returncode is not None

    def ask_to_stop(self) -> None:
        """Send SIGTERM once, and restart the process no more."""
        with self._lock:
            if not self._stopping.is_set():
                self._stopping.set()
                self._process.terminate()

    def stop(self, timeout: float) -> None:
        """Ask the process to stop, and kill its whole group if it has not after `timeout` seconds."""
        self.ask_to_stop()
        try:
            self._process.wait(max(timeout, 0))
        except subprocess.TimeoutExpired:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            self._command,
            env=self._env,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=_exit_with_parent(),
        )

    def _keep_alive(self) -> None:
        """Restart the process whenever it exits, with exponential back-off."""
        pause = 0.0
        while True:
            started = time.monotonic()
            code = self._process.wait()
            if self._stopping.is_set():
                return
            if not pause or time.monotonic() - started > _STEADY_SECONDS:
                pause = _MIN_PAUSE_SECONDS
            else:
                pause = min(2 * pause, _MAX_PAUSE_SECONDS)
            log.warning("The %s %s; starting it again in %g s", self._name, describe_exit(code), pause)
            self._stopping.wait(pause)
            with self._lock:
                if self._stopping.is_set():
                    return
                self._before_restart(code)
                self._process = self._spawn()
