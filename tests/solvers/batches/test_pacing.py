"""Checks the pacing on a clock of the test's own, so that no machine's speed decides."""

import pytest

from solvers.batches import pacing
from solvers.batches.pacing import Pace, Pacer


class Clock:
    def __init__(self):
        self.now = self.ran = self.rested = 0.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.ran

    def wait(self, seconds):
        self.now += seconds
        self.rested += seconds

    def share_rested(self, pace, turn_seconds, share_running):
        started, self.rested = self.now, 0.0
        for _ in range(2000):
            self.now += turn_seconds
            self.ran += turn_seconds * share_running
            pace.await_turn()
        return self.rested / (self.now - started)


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "time", clock := Clock())
    return clock


def test_a_thread_that_waits_for_the_interpreter_rests_until_the_work_changes(clock):
    pace = Pace(clock)
    assert clock.share_rested(pace, 0.001, 0.55) > 0.8
    assert clock.share_rested(pace, 0.001, 0.95) < 0.25
    assert clock.share_rested(pace, 0.001, 0.95) == 0


def test_long_turns_on_a_busy_machine_are_no_reason_to_rest(clock):
    assert clock.share_rested(Pace(clock), 0.1, 0.4) == 0


def test_the_first_thread_never_rests_and_none_does_once_one_has_ended(clock, monkeypatch):
    monkeypatch.setattr(pacing, "_REST_SECONDS", 3600)
    pacer = Pacer()
    first, second = pacer.new_pace(), pacer.new_pace()
    assert clock.share_rested(first, 0.001, 0.3) == 0
    pacer.end_rests()
    assert clock.share_rested(second, 0.001, 0.3) == 0
