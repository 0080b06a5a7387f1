"""Tests starting, stopping and killing the whole service."""

import os
import signal
import socket

import pytest

from benchmarks.jobs import TINY, TINY_DISTANCE, check_stream, hard_request, next_status, start_searching
from benchmarks.service import Service, is_alive, refusal_to_start, wait_until


def test_jobs_outlive_a_kill_of_every_process_and_then_a_sigterm(tmp_path):
    with Service(tmp_path, workers=1, lease=2) as first:
        finished = first.job(first.submit(TINY), wait=60)
        running = start_searching(first)
        queued = first.submit(TINY)
        first.kill()

    with Service(tmp_path, workers=1, lease=2) as second:
        assert second.job(finished["id"]) == finished
        events = second.events(running)
        seen = next_status(events, "running") + next_status(events, "running")
        family = second.family()
        second.process.terminate()
        assert "result" not in [event.name for event in events]
        assert second.process.wait(30) == 0
        assert not any(map(is_alive, family))
        assert f"job={running} part=0 requeued" in second.log
        assert "Traceback" not in second.log

    with Service(tmp_path, workers=2) as third:
        events = third.events(running, after=seen[-1].id)
        seen += next_status(events, "running")
        third.http.post(f"/ged/{running}/stop")
        assert check_stream(seen + list(events))["status"] == "finished"
        assert third.job(queued, wait=60)["result"]["distance"] == TINY_DISTANCE

        # Ctrl-C goes to the terminal's whole process group. The large request starts a checking process.
        third.submit(hard_request(nodes=1000, edges=2000))
        family = third.family()
        os.killpg(third.process.pid, signal.SIGINT)
        assert third.process.wait(30) == 0
        wait_until(lambda: not any(map(is_alive, family)), 10)
        assert "Traceback" not in third.log


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="only Linux ends children with their parent")
def test_a_dead_pool_is_replaced_and_a_killed_service_leaves_no_process(tmp_path):
    with Service(tmp_path, workers=1, lease=2) as service:
        job_id = start_searching(service)
        (worker,) = service.workers()
        worker.parent().kill()
        events = service.events(job_id)
        next_status(events, "running")
        next_status(events, "running")
        assert not is_alive(worker)
        family = service.family()
        service.process.kill()
        wait_until(lambda: not any(map(is_alive, family)), 30)


def test_a_data_folder_in_use_is_refused(service, tmp_path):
    message = refusal_to_start(tmp_path, "serve", "--data-dir", service.data_dir, "--port", 0)
    assert f"{service.data_dir} is in use by another service" in message
    assert service.solve(TINY)["optimal"]


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Cannot listen on 127.0.0.1:{port}" in refusal_to_start(
            tmp_path, "serve", port=port, data_dir=tmp_path
        )


@pytest.mark.parametrize(
    ("settings", "says"),
    [({}, "--redis-url"), ({"redis_url": "broker"}, "redis://"), ({"threads": "many"}, "ANYGED_THREADS")],
)
def test_a_bad_setting_is_named(tmp_path, settings, says):
    assert says in refusal_to_start(tmp_path, "worker", **settings)


def test_a_first_start_says_that_it_compiles_and_can_be_interrupted(tmp_path):
    with Service(tmp_path, ready=False, workers=1, cache_dir=tmp_path / "empty") as cold:
        wait_until(lambda: "compiling" in cold.http.get("/health").json()["detail"])
        assert "This happens once" in cold.log
        family = cold.family()
        cold.process.terminate()
        assert cold.process.wait(30) == 0
        assert not any(map(is_alive, family))
