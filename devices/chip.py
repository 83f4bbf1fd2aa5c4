"""The base of every chip driver."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import ClassVar

from adapters.errors import BusFault, ImplausibleReading, NoAcknowledge
from adapters.i2c import I2cBus, Steps, Tenant
from adapters.options import Settings
from devices.channel import Use, Values
from devices.device import Device, Poll, as_steps

NEXT_CONVERSION = 0.3
"""Seconds after an implausible reading, so that a chip which converts by itself is not asked for it again."""
ROUNDING = 0.005
"""A value that is shown as the end of its range is within it."""


class Slave:
    """One address on a bus."""

    def __init__(self, bus: I2cBus, address: int) -> None:
        self.bus = bus
        self.address = address

    def write(self, *data: int) -> None:
        self.bus.transfer(self.address, bytes(data))

    def store(self, register: int, data: bytes) -> None:
        """Write to registers that read back as they were written, which confirms it on any bus."""
        self.write(register, *data)
        if self.bus.limits.reports_writes:
            return
        with suppress(NoAcknowledge):  # which would promise that nothing was written
            if self.read_register(register, len(data)) == data:
                return
        raise BusFault(f"the chip at {self.address:#04x} did not confirm a write. Check its wiring.")

    def read(self, count: int) -> bytes:
        return self.bus.transfer(self.address, b"", count)

    def read_register(self, register: int, count: int = 1) -> bytes:
        return self.bus.transfer(self.address, bytes([register]), count)

    def cost(self, *transfers: tuple[int, int]) -> float:
        """The link time of transfers, each given as bytes written and bytes read."""
        return sum(self.bus.cost(write, read) for write, read in transfers)


class Chip(Device):
    """A device on an I²C bus. A simple one names its `channels` and writes `measure`."""

    types: ClassVar[tuple[str, ...]] = ()
    """What `type:` calls it: its own name, then its clones'."""
    addresses: ClassVar[Collection[int]]
    """Where it can be. The first is the default only if it is the only one."""
    transfers: ClassVar[Sequence[tuple[int, int]]] = ((1, 2),)
    """The bytes written and read by each transfer of one `measure`, for the estimate of a link's load."""
    own_thread: ClassVar[bool] = False
    """For code that sleeps: its polls run on a thread of their own, which borrows the link per transfer."""

    def __init__(self, bus: I2cBus, address: int, settings: Settings, uses: Mapping[str, Use]) -> None:
        super().__init__(settings, uses)
        self.chip = Slave(bus, address)
        self._bounded = {name: one for name, one in self.channels_for(settings).items() if one.valid}
        bus.enlist(address, Tenant(self.model, self.needed_transfers))

    @classmethod
    def needs(cls, settings: Settings) -> Collection[str]:
        """What the bus must offer: `repeated_start` and `clock_stretching`, as in `Limits`."""
        return ()

    @classmethod
    def identify(cls, chip: Slave) -> bool:
        """Whether the chip's id register proves that it is this one."""
        return False

    def needed_transfers(self) -> Sequence[tuple[int, int]]:
        """What a bus with few kinds of transfer, such as an SMBus controller, must be able to do."""
        return self.transfers

    def set_up(self, outputs: Values) -> Values | Steps[Values]:
        if outputs:
            return self.write(outputs)
        self.require_presence()
        return {}

    def polls(self) -> Sequence[Poll]:
        inputs = self.inputs
        return [Poll(inputs, self.vetted(self.measure), self.chip.cost(*self.transfers))] if inputs else []

    def vetted(self, read: Callable[[], Values | Steps[Values]]) -> Callable[[], Values | Steps[Values]]:
        """`read`, but raising `ImplausibleReading` for a value outside its channel's `valid` range."""
        return partial(self._read_valid, read) if self._bounded else read

    def _read_valid(self, read: Callable[[], Values | Steps[Values]]) -> Steps[Values]:
        try:
            values = yield from as_steps(read())
            self.require_valid(values)
        except ImplausibleReading:
            yield NEXT_CONVERSION
            raise
        return values

    def require_valid(self, values: Values) -> None:
        """One wrong value spoils them all, since they come from one measurement."""
        for name, value in values.items():
            if (channel := self._bounded.get(name)) and channel.valid:
                (low, high), slack = channel.valid, min(channel.step / 2, ROUNDING)
                if not low - slack <= value <= high + slack:
                    unit = f" {channel.quantity.unit}" if channel.quantity and channel.quantity.unit else ""
                    raise ImplausibleReading(
                        f"{name} reads {value:g}{unit}, but only {low:g} to {high:g}{unit} is valid. "
                        "Check the sensor, its power and its wiring."
                    )

    def measure(self) -> Values | Steps[Values]:
        """Read the inputs. A chip that has to wait yields the seconds, which frees the link."""
        raise NotImplementedError

    def check(self) -> None:
        self.require_presence()

    def check_transfers(self) -> Sequence[tuple[int, int]]:
        """As `transfers`, for one `check`."""
        return [(1, 1)]

    def require_presence(self) -> None:
        if not self.chip.bus.probe(self.chip.address):
            raise NoAcknowledge(self.chip.address)
