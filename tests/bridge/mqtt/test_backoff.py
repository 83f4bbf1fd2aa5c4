"""The pauses between connections to the broker."""

import pytest

from bridge.mqtt.backoff import Backoff


@pytest.mark.parametrize("lasted", [15, 45, 3600])
def test_a_broker_that_restarts_again_and_again_is_not_taken_for_a_rival(lasted):
    backoff = Backoff()
    for _ in range(50):
        backoff.dropped(lasted)
        assert (backoff.drops, backoff.delay) == (1, 0.1)


def test_a_broker_that_stays_away_is_tried_every_two_seconds():
    backoff = Backoff()
    for _ in range(50):
        backoff.failed()
    assert backoff.delay == 2


def test_two_bridges_with_one_client_id_slow_each_other_down_until_one_goes():
    first, second = Backoff(), Backoff()
    for _ in range(50):  # each stays connected for as long as the other waits
        first.dropped(second.delay)
        second.dropped(first.delay)
    assert [(one.drops, one.delay) for one in (first, second)] == [(50, 30), (50, 30)]
    first.dropped(120)
    assert first.delay == 0.1


def test_a_rival_that_never_backs_off_is_given_way_to():
    backoff = Backoff()
    for _ in range(50):
        backoff.dropped(5)
    assert backoff.delay == 30
