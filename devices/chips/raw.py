"""A chip that buttons send fixed bytes to."""

import voluptuous as vol

from adapters.errors import NoAcknowledge
from adapters.i2c import CHIP_ADDRESSES
from adapters.options import Boolean
from devices.chip import Chip


class Raw(Chip):
    types = ("raw",)
    model = "I²C chip"
    addresses = CHIP_ADDRESSES
    transfers = ()
    options = {
        vol.Optional(
            "probe",
            default=True,
            description="Address the chip every two seconds to see whether it is there.",
        ): Boolean()
    }

    def send(self, data: bytes) -> None:
        """One write. It may not be safe to repeat."""
        self.chip.write(*data)

    def require_presence(self) -> None:
        if self.settings["probe"] and not self.chip.bus.probe(self.chip.address):
            raise NoAcknowledge(self.chip.address, "if it cannot be read, set probe: false")
