"""Tests that light requests wait neither for heavy ones, nor for slow uploads, nor for a frozen broker."""

import asyncio
import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.api.body_reader import _is_light
from app.api.errors import ApiError
from app.api.spooling import CHUNK_BYTES, SpooledBody, _write
from app.api.task_processes import TaskKind, TaskProcesses
from benchmarks.faults.waiting import open_upload
from benchmarks.faults.workload import JSON
from benchmarks.jobs import TINY
from benchmarks.service import Service, wait_until

FILE = json.dumps(TINY | {"source": {"format": "pajek", "data": "*Vertices 3"}})


def run_with_processes(scenario):
    async def run():
        processes = TaskProcesses()
        try:
            async with asyncio.timeout(60):
                await scenario(processes)
        finally:
            processes.close()

    asyncio.run(run())


def test_a_light_task_passes_heavy_ones_which_all_end(tmp_path, monkeypatch):
    monkeypatch.setattr("app.api.task_processes._TURN_SECONDS", 0.05)
    released = tmp_path / "released"

    async def scenario(processes):
        # There is one more than there are places for their kind, and than may have a first turn at once.
        heavy = [asyncio.create_task(processes.run(wait_until, released.exists)) for _ in range(3)]
        await asyncio.sleep(0)
        for _ in range(2):  # The second comes after all of their turns have begun.
            assert await processes.run(abs, -1, kind=TaskKind.SMALL_BODY) == 1
        await asyncio.sleep(0.1)
        assert not any(task.done() for task in heavy)
        released.touch()
        assert await asyncio.gather(*heavy) == [True] * 3

    run_with_processes(scenario)


def test_a_tasks_error_is_raised_and_a_lack_of_memory_or_of_disk_is_survived(monkeypatch):
    async def scenario(processes):
        with pytest.raises(ValueError, match="invalid literal"):
            await processes.run(int, "x")
        monkeypatch.setattr("tempfile.tempdir", "/no/such/folder")
        content = b"x" * 3 * CHUNK_BYTES
        for body in SpooledBody.of(content), await SpooledBody.of_task(processes, bytes, content):
            assert b"".join([chunk async for chunk in body.chunks()]) == content
        with pytest.raises(ApiError) as refusal:
            await processes.run(bytes, 2**60)
        assert refusal.value.status == 413

    run_with_processes(scenario)


def test_a_response_without_end_does_not_fill_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("app.api.spooling._MAX_FILE_BYTES", 1000)
    (tmp_path / "file").touch()
    with pytest.raises(ApiError, match="in pages"):
        _write(str(tmp_path / "file"), itertools.repeat, (b"line",))


@pytest.mark.parametrize(
    "body",
    [
        FILE.encode(),
        FILE.encode("utf-16"),
        FILE.replace("format", r"f\u006Frmat").replace("data", r"da\u0074a").encode(),
        b'{"graphs": {"collection": "0"}}',
    ],
)
def test_a_small_body_that_may_expand_is_not_checked_in_the_api(body):
    assert json.loads(body) and not _is_light(body)
    assert _is_light(json.dumps(TINY).encode())


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("waiting"), workers=0, max_upload_delay=1) as service:
        yield service


def test_an_upload_that_trickles_is_refused_though_it_never_pauses_for_long(api):
    with open_upload(api, size=10**6, sent=500_000) as upload:
        upload.settimeout(0.05)

        def answer():
            try:
                return upload.recv(1000)
            except TimeoutError:
                upload.send(b" ")

        assert wait_until(answer).startswith(b"HTTP/1.1 408")


def test_a_steady_upload_may_take_longer_than_the_delay(api):
    def steadily():
        for _ in range(25):
            yield b" " * 20_000
            time.sleep(0.05)
        yield json.dumps(TINY).encode()

    assert api.http.post("/ged", content=steadily(), headers=JSON).status_code == 202


def test_a_frozen_broker_holds_up_neither_liveness_nor_more_than_one_round_of_requests(api):
    broker, clients = api.broker(), 90  # over twice the API's threads
    with ThreadPoolExecutor(clients) as threads:
        broker.suspend()
        try:
            pending = [threads.submit(api.http.get, "/ged/unknown") for _ in range(clients)]
            wait_until(lambda: api.process.num_threads() > 40)
            assert api.http.get("/costs").is_success
            assert not any(each.done() for each in pending), "it waited for a thread"
            wait_until(lambda: sum(not each.done() for each in pending) <= 1)
            assert {each.result().status_code for each in pending if each.done()} == {503}
        finally:
            broker.resume()
    assert "an earlier command timed out" in api.log
    assert api.http.get("/ged/unknown").status_code == 404
