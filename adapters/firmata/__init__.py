"""An Arduino that runs StandardFirmata."""

from adapters.firmata.driver import DRIVER, Firmata
from adapters.firmata.pins import Mode

__all__ = ["DRIVER", "Firmata", "Mode"]
