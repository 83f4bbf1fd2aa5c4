"""TCA9548A: a switch for eight buses (TI SCPS207).

Its one register has a bit for each bus. Chips with the same address may sit on different buses, so a
transfer goes ahead only when no other bus can be connected.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TypeVar

from adapters.errors import AdapterError, DamagedReply, NoAcknowledge
from adapters.i2c import I2cBus, Limits
from adapters.options import Settings
from devices.channel import Use, Values
from devices.kit.multiplexer import Multiplexer

T = TypeVar("T")

TRIES_UNTIL_ABSENT = 3
"""A neighbour that misses its address once may still have a bus connected."""


class Tca9548a(Multiplexer):
    types = ("tca9548a", "pca9548a")
    model = "TCA9548A"
    manufacturer = "Texas Instruments"
    addresses = range(0x70, 0x78)
    transfers = ((1, 0), (0, 1))
    bus_count = 8

    def __init__(self, bus: I2cBus, address: int, settings: Settings, uses: Mapping[str, Use]) -> None:
        super().__init__(bus, address, settings, uses)
        self.peers = []
        self._connected: int | None = None
        """The register, while it is known."""

    def bus(self, number: int) -> I2cBus:
        if not 0 <= number < self.bus_count:
            raise ValueError(f"the {self.model} has no bus {number}.")
        return _Branch(self, 1 << number)

    def set_up(self, outputs: Values) -> Values:
        self.forget()
        self.disconnect()
        return {}

    def check(self) -> None:
        known, self._connected = self._connected, None
        if self._read() == known:
            self._connected = known

    def change_cost(self) -> float:
        return self.chip.cost(*self.transfers)

    def disconnect(self) -> None:
        self._select(0)

    def forget(self) -> None:
        self._connected = None

    def through(self, mask: int, work: Callable[[], T]) -> T:
        """Do something with just these buses connected."""
        for peer in self.peers:
            _release(peer)
        self._select(mask)
        try:
            try:
                return work()
            except NoAcknowledge:
                if self._read() == mask:
                    raise
            self.forget()  # the switch lost power, so nothing has reached the chip
            self._select(mask)
            return work()
        except AdapterError:
            self.forget()
            raise

    def _select(self, mask: int) -> None:
        if self._connected == mask:
            return
        self.forget()
        self.chip.write(mask)
        # Only a surplus bit is a danger. One can be missing because a PCA9685 answers at 0x70 too.
        if self._read() & ~mask:
            raise DamagedReply("the multiplexer connected a bus that was not asked for.")
        self._connected = mask

    def _read(self) -> int:
        return self.chip.read(1)[0]


def _release(peer: Multiplexer) -> None:
    """A missing neighbour does not stop us. It is asked before each transfer, as it may return connected."""
    for _ in range(TRIES_UNTIL_ABSENT):
        with suppress(NoAcknowledge):
            peer.disconnect()
            return


class _Branch(I2cBus):
    def __init__(self, switch: Tca9548a, mask: int) -> None:
        self._switch, self._mask, self._parent = switch, mask, switch.chip.bus

    @property
    def limits(self) -> Limits:  # type: ignore[override]
        return self._parent.limits

    def cost(self, write: int, read: int) -> float:
        return self._parent.cost(write, read)

    def _transfer(self, address: int, write: bytes, read: int) -> bytes:
        return self._switch.through(self._mask, lambda: self._parent.transfer(address, write, read))

    def probe(self, address: int) -> bool:
        try:
            self._transfer(address, b"", 0)  # the adapter's own way of probing
        except NoAcknowledge as error:
            if error.address != address:
                raise
            return False
        return True
