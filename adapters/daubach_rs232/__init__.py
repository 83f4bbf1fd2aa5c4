"""The Daubach RS-232–I²C Adapter/Monitor."""

from adapters.daubach_rs232.driver import DRIVER, DaubachRs232

__all__ = ["DRIVER", "DaubachRs232"]
