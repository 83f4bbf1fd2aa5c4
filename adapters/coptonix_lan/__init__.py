"""The Coptonix LAN I2C Converter MS."""

from adapters.coptonix_lan.driver import DRIVER, CoptonixLan, IrqMode

__all__ = ["DRIVER", "CoptonixLan", "IrqMode"]
