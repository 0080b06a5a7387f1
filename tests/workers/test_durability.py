"""Tests full disks and damaged logs. The disk is a few megabytes of memory, mounted for the test."""

import errno
import subprocess
import threading
from contextlib import suppress

import psutil
import pytest
from redis import RedisError

from benchmarks.jobs import TINY
from benchmarks.service import Service, wait_until
from tests.support.brokers import REDIS, VALKEY, outside_broker
from tests.support.collections import append, keep, size
from tests.support.store import POLICY
from workers.broker.connection import BrokerError, connect
from workers.broker.embedded import embedded_broker
from workers.store.jobs import Store
from workers.store.queues import PAIR

PADDED = TINY | {"source": {"nodes": ["x" * 9000]}}


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "data").mkdir()
    try:
        subprocess.run(
            ["mount", "-t", "tmpfs", "-o", "size=2m", "none", disk], check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("mounting a small disk takes Linux and root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk):
    with pytest.raises(OSError, match="No space"):
        (disk / "filler").write_bytes(bytes(3 * 2**20))
    return disk / "filler"


def test_a_full_disk_is_named_and_the_service_goes_on_once_there_is_room(small_disk):
    with Service(small_disk.parent, workers=0) as service:
        accepted = service.submit(PADDED)
        kept = keep(service, [TINY["source"]])
        filler = fill(small_disk)
        for response in append(service, kept, [{}]), service.http.post("/collections"):
            assert (response.status_code, response.json()["limit"]) == (429, "ANYGED_DATA_DIR")
        assert size(service, kept) == 1
        refused, health = service.http.post("/ged", json=PADDED), service.http.get("/health")
        assert (refused.status_code, health.status_code) == (429, 503)
        assert all("disk of the data folder is full" in each.json()["detail"] for each in (refused, health))
        service.redis.set("result", bytes(10_000))  # As a worker's would, this write fails.
        assert "disk of the data folder is full" in service.http.get("/health").json()["detail"]
        assert "MISCONF" in service.log
        assert service.job(accepted)["status"] == "queued"
        filler.unlink()
        wait_until(lambda: service.http.post("/ged", json=PADDED).is_success)


def acknowledged_while_filling(store, disk):
    acknowledged = [store.create(PAIR, b"{}", {}, POLICY)]
    filler = fill(disk)
    with pytest.raises(RedisError):
        for _ in range(10):
            acknowledged.append(store.create(PAIR, b" " * 3000, {}, POLICY))
    return acknowledged, filler


def test_the_embedded_broker_acknowledges_only_what_its_disk_took(small_disk):
    with embedded_broker(small_disk) as url:
        redis = connect(url)
        acknowledged, filler = acknowledged_while_filling(Store(redis), small_disk)
        psutil.Process(redis.info()["process_id"]).kill()
    filler.unlink()
    with embedded_broker(small_disk) as url:
        assert all(Store(connect(url)).read(PAIR, job_id) for job_id in acknowledged)


def test_a_job_is_flushed_before_it_is_acknowledged_or_else_refused(tmp_path, monkeypatch):
    flushed, caller = [], threading.current_thread()

    def fsync(file):
        if threading.current_thread() is caller:
            flushed.append(file.read())
            if len(flushed) > 1:
                raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr("os.fsync", fsync)
    with embedded_broker(tmp_path) as url:
        store = Store(connect(url), tmp_path)
        assert store.create(PAIR, b"{}", {}, POLICY).encode() in flushed[0]
        with pytest.raises(RedisError, match="cannot be flushed to disk: Input/output error"):
            store.create(PAIR, b"{}", {}, POLICY)


def test_an_outside_broker_that_flushes_late_does_too(small_disk):
    command = REDIS or VALKEY, "--appendonly", "yes", "--appendfsync", "no"
    with outside_broker(*command, folder=small_disk) as broker:
        acknowledged, filler = acknowledged_while_filling(Store(broker.admin), small_disk)
    filler.unlink()
    with outside_broker(*command, folder=small_disk) as broker:
        assert all(Store(broker.admin).read(PAIR, job_id) for job_id in acknowledged)


@pytest.fixture
def stored(tmp_path):
    """Return a data folder's log, and the ids of the three jobs in it."""
    with embedded_broker(tmp_path) as url:
        jobs = [Store(connect(url)).create(PAIR, b"[1234567]", {}, POLICY) for _ in range(3)]
    (log,) = tmp_path.glob("appendonlydir/*.incr.aof")
    return log, jobs


TEARS = {
    "zeros": (lambda log: log + bytes(4096), 3),
    "noise": (lambda log: log + b"\xfe*2\r\nnoise", 3),
    "half a command": (lambda log: log + b"*3\r\n$3\r\nSET\r\n$4\r\nab", 3),
    "half a transaction": (lambda log: log[: log.rindex(b"*1\r\n$4\r\nEXEC")], 2),
    "half a transaction, then zeros": (lambda log: log[:-300] + bytes(300), 2),
}


@pytest.mark.parametrize("name", TEARS)
def test_a_torn_tail_is_copied_and_cut(tmp_path, stored, caplog, name):
    (log, jobs), (tear, whole) = stored, TEARS[name]
    log.write_bytes(torn := tear(log.read_bytes()))
    with embedded_broker(tmp_path) as url:
        store = Store(connect(url))
        assert [job_id for job_id in jobs if store.read(PAIR, job_id)] == jobs[:whole]
        assert store.queues.by_kind[PAIR].count == whole
    (copy,) = tmp_path.glob("*.torn-*")
    assert copy.read_bytes() == torn
    assert "torn tail" in caplog.text and str(copy) in caplog.text


def test_a_broker_that_is_killed_in_mid_write_comes_back(tmp_path, stored):
    log, jobs = stored
    with embedded_broker(tmp_path) as url:
        redis = connect(url)
        with log.open("ab") as file:
            file.write(b"*3\r\n$3\r\nSE")
        psutil.Process(redis.info()["process_id"]).kill()

        def read_again():
            with suppress(RedisError):
                return list(tmp_path.glob("*.torn-*")) and Store(redis).read(PAIR, jobs[-1])

        assert wait_until(read_again).status == "queued"


@pytest.mark.parametrize(
    "damage", [b"\0\0\r\n[1234567]", b"$9999999\r\n[1234567]"], ids=["zeros", "a length"]
)
def test_damage_before_the_tail_is_refused_and_left_as_it_is(tmp_path, stored, damage):
    log, _ = stored
    log.write_bytes(damaged := log.read_bytes().replace(b"$9\r\n[1234567]", damage, 1))
    with (
        pytest.raises(BrokerError, match=r"incr\.aof is damaged at byte .* backup"),
        embedded_broker(tmp_path),
    ):
        pass
    assert log.read_bytes() == damaged


@pytest.mark.parametrize("pattern", ["*.base.*", "*.manifest"])
def test_another_damaged_file_is_refused_in_the_brokers_words(tmp_path, stored, pattern):
    (file,) = stored[0].parent.glob(pattern)
    file.write_bytes(b"nonsense\n")
    with (
        pytest.raises(BrokerError, match=r"(?i)ends with: .*(base|manifest)") as refusal,
        embedded_broker(tmp_path),
    ):
        pass
    assert "check-aof" not in str(refusal.value)
