"""Every later version must open what an earlier one stored. Never edit a sample: add one for a new format."""

import json
from pathlib import Path

from benchmarks.jobs import check_stream


def restore(redis, sample):
    """Write a sample to the broker. It has none of RQ's keys, whose format is RQ's to change."""
    with redis.pipeline() as pipeline:
        for key, fields in sample["hashes"].items():
            pipeline.hset(key, mapping=fields)
        for key, entries in sample["streams"].items():
            for entry_id, entry in entries.items():
                pipeline.xadd(key, entry, id=entry_id)
        for key, scores in sample["sorted_sets"].items():
            pipeline.zadd(key, scores)
        pipeline.execute()


def test_stored_jobs_are_read_resumed_and_finished(service):
    sample = json.loads(Path(__file__).with_name("stored-format-1.json").read_text())
    restore(service.redis, sample)
    ended = sample["ended"]["id"]
    assert service.job(ended) == sample["ended"]
    assert check_stream(list(service.events(ended))) == sample["ended"]
    service.http.post(f"/ged/{ended}/resume", json={"time_limit": 60}).raise_for_status()
    for job_id in ended, sample["running"], sample["queued"]:
        result = check_stream(list(service.events(job_id)))["result"]
        assert (result["distance"], result["optimal"]) == (sample["distance"], True)
