"""Options as people write them, for the configuration file and the command line alike.

Each class is a voluptuous validator. It takes text, or the Python value that it would return, and knows
its own JSON Schema.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import voluptuous as vol

Options = Mapping[Any, Any]
"""`vol.Optional(name, default=…, description=…)` or `vol.Required(…)`, to its validator."""
Settings = Mapping[str, Any]
"""Validated options. One that has no default and was not given is absent."""

_NUMBER = r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_LONGEST_NUMBER = 64


def defaults(options: Options) -> Settings:
    """The settings of something for which no option was given."""
    optional = {marker: check for marker, check in options.items() if isinstance(marker, vol.Optional)}
    settings: Settings = vol.Schema(optional)({})
    return settings


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that helps with a name that is not among the known ones."""
    names = list(known)
    import difflib  # only a mistake needs it

    if close := difflib.get_close_matches(wrong.lower()[:_LONGEST_NUMBER], names, n=1):
        return f"Did you mean {close[0]}?"
    return f"Choose from {', '.join(names)}." if names else "There is none to choose from."


def quote(value: object) -> str:
    """A user's value for a message: short, and on one line."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _scalar(value: object, wanted: str) -> str:
    if not isinstance(value, str | int | float):
        found = "nothing" if value is None else "a list" if isinstance(value, list) else "a mapping"
        raise vol.Invalid(f"expected {wanted}, found {found}.")
    if isinstance(value, int) and abs(value) >= 10**_LONGEST_NUMBER:
        raise vol.Invalid(f"expected {wanted}, found a number that is far too large.")
    return str(value).strip()


def _decimal(text: str) -> float:
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise vol.Invalid(f"{text} is ambiguous. Write {text.replace(',', '')} or {text.replace(',', '.')}.")
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise vol.Invalid(f"{quote(text)} is too large.")
    return number


class Text:
    json_schema: Mapping[str, object] = {"type": ["string", "number"]}

    def __init__(self, longest: int = 255) -> None:
        self.longest = longest

    def __call__(self, value: object) -> str:
        text = _scalar(value, "text")
        if not text:
            raise vol.Invalid("must not be empty.")
        if len(text) > self.longest:
            raise vol.Invalid(f"has {len(text)} characters; the limit is {self.longest}.")
        if re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", text):
            raise vol.Invalid(f"{quote(text)} contains a control character. Remove it.")
        return text


class Boolean:
    json_schema: Mapping[str, object] = {"enum": [True, False, "on", "off", "yes", "no"]}

    def __call__(self, value: object) -> bool:
        text = _scalar(value, "true or false").lower()
        if text in ("true", "yes", "on", "1"):
            return True
        if text in ("false", "no", "off", "0"):
            return False
        raise vol.Invalid(f"{quote(value)} is neither true nor false.")


class Choice:
    """One of a few words or whole numbers, in any case."""

    def __init__(self, *choices: str | int) -> None:
        self.choices = {str(choice).lower(): choice for choice in choices}
        self.json_schema: Mapping[str, object] = {"enum": list(choices)}

    def __call__(self, value: object) -> Any:
        text = _scalar(value, "one of " + ", ".join(self.choices)).lower()
        if text not in self.choices:
            raise vol.Invalid(f"{quote(value)} is not allowed here. {suggest(text, self.choices)}")
        return self.choices[text]


class Integer:
    """`32`, `0x20`, `20h` or `0b100000`. A leading zero is refused, since YAML 1.1 would read it as octal."""

    def __init__(self, low: int, high: int) -> None:
        self.low, self.high = low, high
        self.json_schema: Mapping[str, object] = {
            "type": ["integer", "string"],
            "minimum": low,
            "maximum": high,
        }

    def __call__(self, value: object) -> int:
        text = _scalar(value, "a whole number").lower()
        if len(text) > _LONGEST_NUMBER:
            raise vol.Invalid(f"{quote(text)} is too long for a number.")
        if re.fullmatch(r"0[0-9]+", text):
            digits = text.lstrip("0") or "0"
            raise vol.Invalid(f"{text} is ambiguous. Write {digits} for decimal or 0x{digits} for hex.")
        if re.fullmatch(r"[0-9a-f]+h", text):
            number = int(text[:-1], 16)
        elif re.fullmatch(r"[+-]?(0x[0-9a-f]+|0b[01]+(_[01]+)*|0|[1-9][0-9]*)", text):
            number = int(text, 0)
        else:
            raise vol.Invalid(f"{quote(value)} is not a whole number. Write it like 32 or 0x20.")
        if not self.low <= number <= self.high:
            raise vol.Invalid(self._out_of_range(number))
        return number

    def _out_of_range(self, number: int) -> str:
        return f"{number} is out of range. Use {self.low} to {self.high}."


class Address(Integer):
    """A 7-bit I²C address that the specification does not reserve."""

    def __init__(self, high: int = 0x77) -> None:
        super().__init__(0x08, high)

    def _out_of_range(self, number: int) -> str:
        if 0x80 <= number <= 0xEF:
            return (
                f"{number:#04x} is not a 7-bit address. "
                f"For the data sheet's 8-bit {number:#04x}, write {number >> 1:#04x}."
            )
        return f"{number:#04x} is not a chip's address. Use {self.low:#04x} to {self.high:#04x}."


class Number:
    """A finite decimal, with a point or a comma."""

    def __init__(self, low: float = -1e15, high: float = 1e15) -> None:
        self.low, self.high = low, high
        self.json_schema: Mapping[str, object] = {
            "type": ["number", "string"],
            "minimum": low,
            "maximum": high,
        }

    def __call__(self, value: object) -> float:
        text = _scalar(value, "a number")
        if len(text) > _LONGEST_NUMBER or not re.fullmatch(_NUMBER, text):
            raise vol.Invalid(f"{quote(value)} is not a number. Write it like 0.5, without a unit.")
        number = _decimal(text)
        if not self.low <= number <= self.high:
            raise vol.Invalid(f"{text} is out of range. Use {self.low:g} to {self.high:g}.")
        return number


class Range:
    """`[low, high]`, both included. Returns a tuple."""

    json_schema: Mapping[str, object] = {
        "type": "array",
        "items": Number().json_schema,
        "minItems": 2,
        "maxItems": 2,
    }

    def __call__(self, value: object) -> tuple[float, float]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise vol.Invalid("expected the lowest and the highest value. Write it like [-40, 85.5].")
        low, high = map(Number(), value)
        if low >= high:
            raise vol.Invalid(f"{low:g} is not below {high:g}. Write the lowest value first, like [-40, 85].")
        return low, high


class _Measure:
    """A number and its unit. Only a Python number may come without one."""

    what: ClassVar[str]
    example: ClassVar[str]
    units: ClassVar[Mapping[str, float]]

    def __init__(self, low: str, high: str) -> None:
        self.range = f"{low} to {high}"
        self.low, self.high = self._parse(low), self._parse(high)
        self.json_schema: Mapping[str, object] = {"type": "string", "examples": [low, high]}

    def _parse(self, text: str) -> float:
        short = len(text) <= _LONGEST_NUMBER
        match = re.fullmatch(rf"({_NUMBER})\s*([a-z]*)", text.lower()) if short else None
        if match and not match[2]:
            raise vol.Invalid(f"{text} has no unit. Write it like {self.example}.")
        if not match or match[2] not in self.units:
            raise vol.Invalid(f"{quote(text)} is not {self.what}. Write it like {self.example}.")
        return round(_decimal(match[1]) * self.units[match[2]], 9)

    def __call__(self, value: object) -> float:
        text = _scalar(value, self.what)
        number = self._parse(text) if isinstance(value, str | bool) else float(text)
        if not self.low <= number <= self.high:
            raise vol.Invalid(f"{text} is out of range. Use {self.range}.")
        return number


class Duration(_Measure):
    """Returns seconds."""

    what, example = "a duration", "20ms, 1s or 5min"
    units = {"ms": 0.001, "s": 1, "sec": 1, "min": 60, "h": 3600, "d": 86400}

    def __init__(self, low: str = "1ms", high: str = "30d") -> None:
        super().__init__(low, high)


class Frequency(_Measure):
    """Returns hertz."""

    what, example = "a frequency", "100kHz or 500Hz"
    units = {"hz": 1, "khz": 1e3, "mhz": 1e6}


class Bytes:
    """A list of bytes, or hex text such as `de ad`, `dead` or `0xde 0xad`."""

    json_schema: Mapping[str, object] = {"type": ["array", "string", "integer"]}

    def __init__(self, longest: int = 8192) -> None:
        self.longest = longest

    def __call__(self, value: object) -> bytes:
        if isinstance(value, list | bytes):
            self._check_length(len(value))
            return bytes(map(Integer(0, 255), value))
        if not isinstance(value, str):
            raise vol.Invalid('expected a list of bytes such as [16, 222], or hex text such as "10 de".')
        words = [word.removeprefix("0x") for word in re.split(r"[\s,:]+", value.lower()) if word]
        if not all(re.fullmatch(r"[0-9a-f]|([0-9a-f]{2})+", word) for word in words):
            raise vol.Invalid(f'{quote(value)} is not hex. Write it like "10 de" or [16, 222].')
        data = bytes.fromhex("".join(word.zfill(2) for word in words))
        self._check_length(len(data))
        return data

    def _check_length(self, length: int) -> None:
        if length > self.longest:
            raise vol.Invalid(f"has {length} bytes; the limit is {self.longest}.")


SERIAL_PORT: Options = {
    vol.Required("port", description="A path, `COM3`, `socket://HOST:PORT` or `rfc2217://HOST:PORT`."): Text()
}
