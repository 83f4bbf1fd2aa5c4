"""What analog converters share."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from adapters.errors import BusFault, SettingsLost
from adapters.i2c import Steps
from devices.channel import Values
from devices.chip import Chip
from devices.device import Poll

T = TypeVar("T")

PATIENCE = 8
"""A conversion is given up after this many times its usual length..."""
LEAST_PATIENCE = 0.5
"""...but not within these seconds, in which one that was begun at a slower rate will have ended."""


def nearest_code(value: float, step: float, highest: int) -> int:
    return min(max(round(value / step), 0), highest)


def when_ready(read: Callable[[], T | None], usual: float) -> Steps[T]:
    """Wait for a conversion's usual seconds, then ask at growing intervals until `read` has a result."""
    yield usual
    waited, pause = usual, usual / 4
    while (result := read()) is None:
        if waited > max(PATIENCE * usual, LEAST_PATIENCE):
            raise BusFault(f"a conversion has not ended after {waited:.1f} s. Check the chip's type.")
        yield pause
        waited, pause = waited + pause, pause * 2
    return result


class SingleShotAdc(Chip):
    """One converter for several inputs. Each input is a poll of its own, with its own interval.

    A busy converter ignores a start and later delivers the earlier input's result under the new settings.
    So unless the last conversion was seen to its end, one is made and thrown away.
    """

    _idle = False

    def convert(self, channel: str) -> Steps[float]:
        """Send all settings, start, wait and read. Raise `SettingsLost` if the settings are gone by then."""
        raise NotImplementedError

    def set_up(self, outputs: Values) -> Steps[Values]:
        self._idle = False
        for _ in range(2):  # the first try may have met a flipped bit
            with suppress(SettingsLost):
                yield from self.convert(next(iter(self.uses or self.channels_for(self.settings))))
                self._idle = True
                return {}
        raise BusFault(f"the chip does not keep its settings. Is it really an {self.model}?")

    def polls(self) -> Sequence[Poll]:
        cost = self.chip.cost(*self.transfers)
        return [Poll([name], self.vetted(partial(self._measure, name)), cost) for name in self.inputs]

    def _measure(self, channel: str) -> Steps[Values]:
        idle, self._idle = self._idle, False
        if not idle:
            yield from self.convert(channel)
        volts = yield from self.convert(channel)
        self._idle = True
        return {channel: volts}
