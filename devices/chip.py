"""The base of every chip driver."""

from collections.abc import Collection, Mapping, Sequence
from typing import ClassVar

from adapters.errors import NoAcknowledge
from adapters.i2c import I2cBus, Steps, Tenant
from adapters.options import Settings
from devices.channel import Use, Values
from devices.device import Device, Poll


class Slave:
    """One address on a bus."""

    def __init__(self, bus: I2cBus, address: int) -> None:
        self.bus = bus
        self.address = address

    def write(self, *data: int) -> None:
        self.bus.transfer(self.address, bytes(data))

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
        return [Poll(inputs, self.measure, self.chip.cost(*self.transfers))] if inputs else []

    def measure(self) -> Values | Steps[Values]:
        """Read the inputs. A chip that has to wait yields the seconds, which frees the link."""
        raise NotImplementedError

    def check(self) -> None:
        self.require_presence()

    def require_presence(self) -> None:
        if not self.chip.bus.probe(self.chip.address):
            raise NoAcknowledge(self.chip.address)
