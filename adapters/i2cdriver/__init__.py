"""Excamera's I2CDriver."""

from adapters.i2cdriver.driver import DRIVER, I2cDriver

__all__ = ["DRIVER", "I2cDriver"]
