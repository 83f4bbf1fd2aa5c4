"""The base of chips that other chips sit behind."""

from typing import ClassVar

from adapters.i2c import I2cBus
from devices.chip import Chip


class Multiplexer(Chip):
    bus_count: ClassVar[int]

    peers: "list[Multiplexer]"
    """Set by the bridge: the other multiplexers on the same bus, which let go before this one connects."""

    def bus(self, number: int) -> I2cBus:
        """One downstream bus. Each transfer on it connects it first, unless it is known to be connected."""
        raise NotImplementedError

    def change_cost(self) -> float:
        """The link time that it takes to connect another bus, or none."""
        raise NotImplementedError

    def disconnect(self) -> None:
        """Connect no downstream bus. Costs nothing if none is known to be connected."""
        raise NotImplementedError

    def forget(self) -> None:
        """Assume nothing about what is connected, since a raw transfer may have changed it."""
        raise NotImplementedError
