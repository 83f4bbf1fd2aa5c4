"""Reading commands and writing numbers."""

import math
import re
from collections.abc import Callable, Collection
from decimal import Decimal

from adapters.errors import Refused
from adapters.options import quote

_SYNONYMS = {"1": "ON", "TRUE": "ON", "0": "OFF", "FALSE": "OFF"}
_DECIMAL = re.compile(r"[+-]?([0-9]{1,30}(\.[0-9]{0,30})?|\.[0-9]{1,30})([eE][+-]?[0-9]{1,2})?")
MOST_DIGITS = 9


def word(payload: str, allowed: Collection[str]) -> str:
    """One of the allowed upper-case words, however it was written."""
    upper = payload.upper() if payload.isascii() else ""
    upper = _SYNONYMS.get(upper, upper)
    if upper not in allowed:
        raise Refused(f"{quote(payload)} is not a command here. Send {' or '.join(allowed)}.")
    return upper


def decimal(payload: str, low: float, high: float) -> Decimal:
    if not _DECIMAL.fullmatch(payload):
        raise Refused(f"{quote(payload)} is not a number. Send a plain decimal such as 2.5.")
    if not low <= float(payload) <= high:
        raise Refused(f"{payload} is out of range. Send {plain(low)} to {plain(high)}.")
    return Decimal(payload)


def words(*allowed: str) -> Callable[[str], str]:
    return lambda payload: word(payload, allowed)


def between(low: float, high: float) -> Callable[[str], float]:
    return lambda payload: float(decimal(payload, low, high))


def plain(number: float, digits: int | None = None) -> str:
    """A decimal without an exponent or a negative zero; without `digits`, also without trailing zeros."""
    text = f"{number:z.{MOST_DIGITS if digits is None else digits}f}"
    return text.rstrip("0").rstrip(".") if digits is None else text


def digits_for(step: float) -> int:
    """The decimals that it takes to tell neighbouring steps apart."""
    return min(MOST_DIGITS, max(0, math.ceil(-math.log10(step) - 1e-9)))
