"""The Coptonix RS485 I²C adapter."""

from adapters.coptonix_rs485.driver import DRIVER, CoptonixRs485

__all__ = ["DRIVER", "CoptonixRs485"]
