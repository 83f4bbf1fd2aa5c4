"""Repeating what is safe to repeat: one damaged reply costs a retry, not an `offline`."""

from time import monotonic

from adapters.errors import BusFault, DamagedReply, NoAcknowledge, NoReply

PASSING = (NoAcknowledge, BusFault, DamagedReply, NoReply)
ATTEMPTS = 3
PATIENCE = 1.2
"""No third attempt starts later than this, so that a failure shows within three seconds."""


class Attempts:
    """Counts the failures of one operation, from its first."""

    def __init__(self) -> None:
        self._failures = 0
        self._first_failure = 0.0

    def allow_another(self) -> bool:
        self._failures += 1
        if self._failures == 1:
            self._first_failure = monotonic()
        return self._failures < ATTEMPTS and monotonic() < self._first_failure + PATIENCE
