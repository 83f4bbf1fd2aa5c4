"""The PC-Link USB Smart I/O."""

from adapters.pclink_smart_io.driver import DRIVER, Function, PcLinkSmartIo

__all__ = ["DRIVER", "Function", "PcLinkSmartIo"]
