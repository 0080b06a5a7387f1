"""The command as a process: on a terminal, under Ctrl-C, and at its start."""

import json
import os
import pty
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from benchmarks.jobs import hard_request
from benchmarks.service import is_alive, wait_until
from solvers.runtime.cores import usable_cores

ROOT = Path(__file__).parents[3]


@pytest.fixture
def hard_files(tmp_path):
    for field in ("source", "target"):
        (tmp_path / f"{field}.json").write_text(json.dumps(hard_request()[field]))
    return [tmp_path / "source.json", tmp_path / "target.json"]


@contextmanager
def on_a_terminal(*arguments, until, **variables):
    """Runs the command with a terminal for standard error, until that shows some text."""
    screen, terminal = pty.openpty()
    env = {name: value for name, value in os.environ.items() if name != "ANYGED_URL"}
    process = subprocess.Popen(
        [sys.executable, "-m", "app", *arguments],
        cwd=ROOT,
        env=env | {"TERM": "xterm", "COLUMNS": "120"} | variables,
        stdout=subprocess.PIPE,
        stderr=terminal,
        # A test run in the background would hand down an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shown = bytearray()

    def has_shown():
        if select.select([screen], [], [], 0)[0]:
            shown.extend(os.read(screen, 65536))
        assert process.poll() is None, shown
        return until.encode() in shown

    try:
        wait_until(has_shown, what=f"the terminal to show {until!r}")
        yield process
    finally:
        process.kill()
        process.communicate()
        os.close(screen)
        os.close(terminal)


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize(("command", "shown"), [("solve", "<= distance <="), ("matrix", " pairs")])
def test_ctrl_c_prints_the_best_so_far(request, hard_files, command, shown, remote):
    url = ["--url", request.getfixturevalue("service").url] if remote else []
    if command == "matrix":
        hard_files = [hard_files[0], "--targets", hard_files[0], "--targets", hard_files[1]]
    with on_a_terminal(command, *hard_files, "--json", "--time-limit", "600", *url, until=shown) as process:
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 130
    if command == "solve":
        assert result["stop_reason"] == "stopped"
        assert result["distance"] == sum(edit["cost"] for edit in result["edit_path"])
    else:
        assert result["optimal"][0][1] is False


def test_ctrl_c_keeps_every_row_of_pairs(hard_files, tmp_path):
    (tmp_path / "pairs.csv").write_text("source.json,source.json\nsource.json,target.json")
    with on_a_terminal(
        "pairs", tmp_path / "pairs.csv", "--time-limit", "600", until="1 of 2 pairs"
    ) as process:
        process.send_signal(signal.SIGINT)
        _, proved, stopped = process.communicate(timeout=60)[0].decode().splitlines()
    assert process.returncode == 130
    assert proved == "source.json,source.json,0.0,0.0,True"
    assert stopped.startswith("source.json,target.json,") and stopped.endswith("False")


def test_loading_shows_progress_and_ctrl_c_leaves_no_process_and_no_file(tmp_path):
    (tmp_path / "many.smi").write_text("CC(=O)Oc1ccccc1C(=O)OCCCCCCCCCCCCCCCC\n" * 200_000)
    arguments = "index", tmp_path / "many.smi", "-o", tmp_path / "kept", "--threads", "2"
    with on_a_terminal(*arguments, until="of 200,000 graphs read") as process:
        children = usable_cores() > 1 and wait_until(psutil.Process(process.pid).children)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    wait_until(lambda: not any(map(is_alive, children or ())))
    assert {file.name for file in tmp_path.iterdir()} == {"graphs", "many.smi"}


@pytest.mark.parametrize("shown", ["Compiling", "modules compiled"])
def test_compiling_is_announced(hard_files, tmp_path, shown):
    with on_a_terminal(
        "solve", *hard_files, until=shown, ANYGED_CACHE_DIR=str(tmp_path / "empty")
    ) as process:
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == b""
    assert process.returncode == 130


def test_ctrl_c_in_code_that_an_import_generates_has_the_same_exit_code(hard_files, tmp_path):
    (tmp_path / "numba.py").write_text('exec("raise KeyboardInterrupt")')
    env = os.environ | {"PYTHONPATH": str(tmp_path), "ANYGED_URL": ""}
    process = subprocess.run([sys.executable, "-m", "app", "solve", *hard_files], cwd=ROOT, env=env)
    assert process.returncode == 130


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "app", "solve", "--help"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--time-limit" in done.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "networkx", "httpx", "fastapi", "redis"}
