"""A Linux I²C bus, /dev/i2c-N."""

from adapters.linux_i2c.driver import DRIVER, LinuxI2c

__all__ = ["DRIVER", "LinuxI2c"]
