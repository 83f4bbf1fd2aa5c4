"""The Horter & Kalb I2C-USB-Modem."""

from adapters.horter_usb.driver import DRIVER, HorterUsb
from adapters.horter_usb.lines import Lines

__all__ = ["DRIVER", "HorterUsb", "Lines"]
