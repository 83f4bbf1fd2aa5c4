"""One of the PC-Link's three ports: its stored function and its output register."""

from collections.abc import Mapping

from adapters.errors import SettingsLost
from adapters.pclink_smart_io.driver import PORTS, Function, PcLinkSmartIo
from devices.channel import Role, Use, Values


class PinPort:
    """The output register holds an output's level and an input's pull-up."""

    def __init__(self, driver: PcLinkSmartIo, code: int, uses: Mapping[str, Use]) -> None:
        prefix, width = list(PORTS.items())[code]
        self.driver = driver
        self.code = code
        self.bits = {f"{prefix}{bit}": bit for bit in range(width) if f"{prefix}{bit}" in uses}
        self.uses = {name: uses[name] for name in self.bits}
        self.inputs = self._masks(Role.DIGITAL_IN)
        self.outputs = self._masks(Role.DIGITAL_OUT)
        self.analog = 0
        """The pins whose stored function is analog."""
        self._register = 0
        self._sure = 0
        """The outputs whose bit in `_register` was acknowledged or read back."""
        self._before_set_up: int | None = None
        """The register as it was before a SET FUNCTION whose after-effects have not been undone yet."""

    def _masks(self, role: Role) -> dict[str, int]:
        return {name: 1 << self.bits[name] for name, use in self.uses.items() if use.role == role}

    def recall(self) -> dict[str, bool | None]:
        if not self.outputs:
            return {}
        stored, register = self.driver.get_function(self.code), self._held()
        driven = stored.driven
        return {name: register & mask != 0 if driven & mask else None for name, mask in self.outputs.items()}

    def _held(self) -> int:
        return self.driver.get_port(self.code) if self._before_set_up is None else self._before_set_up

    def set_up(self, levels: Values) -> Values:
        stored, held = self.driver.get_function(self.code), self._held()
        wanted, register = self._plan(stored, held, levels)
        output_mask = sum(self.outputs.values())
        if wanted != stored:
            # The latch goes first, but only for outputs: a pin that is to become an input still drives.
            self.driver.set_byte(self.code, _with_bits(held, output_mask, register))
            self._before_set_up = _with_bits(held, output_mask & ~stored.driven, register)
            self.driver.set_function(self.code, wanted)
        if register != held or self._before_set_up is not None:
            self.driver.set_byte(self.code, register)
        self._before_set_up = None
        self.analog, self._register, self._sure = wanted.analog, register, output_mask
        return {name: register & mask != 0 for name, mask in self.outputs.items()}

    def _plan(self, stored: Function, register: int, levels: Values) -> tuple[Function, int]:
        """The function and register that the uses ask for. Other pins keep what they have."""
        analog, output, pullup = stored
        for name, use in self.uses.items():
            if use.passive:
                continue
            mask = 1 << self.bits[name]
            if use.role == Role.ANALOG_IN:
                analog, register = analog | mask, register & ~mask
                continue
            if use.role == Role.DIGITAL_OUT:
                # The PULL-UP bit may be what an output starts with, so it has to mean off.
                pulled = use.inverted
                level = levels.get(name, register & mask if stored.driven & mask else use.inverted)
            elif use.pullup is None:
                pulled = level = bool(stored.pulled_up & mask)
            else:
                pulled = level = use.pullup
            analog &= ~mask
            output = _with_level(output, mask, use.role == Role.DIGITAL_OUT)
            pullup = _with_level(pullup, mask, pulled)
            register = _with_level(register, mask, level)
        return Function(analog, output, pullup), register

    def read(self) -> Values:
        pins = self.driver.get_byte(self.code)
        return {name: pins & mask != 0 for name, mask in self.inputs.items()}

    def write(self, levels: Values) -> None:
        """Drive those of the outputs that are on this port, all at the same moment."""
        names = [name for name in levels if name in self.outputs]
        if not names:
            return
        mask = sum(self.outputs[name] for name in names)
        high = sum(self.outputs[name] for name in names if levels[name])
        self._sure &= ~mask
        if len(names) == 1:
            self.driver.set_bit(self.code, self.bits[names[0]], high != 0)
        else:
            self.driver.set_byte(self.code, _with_bits(self.driver.get_port(self.code), mask, high))
        self._register = _with_bits(self._register, mask, high)
        self._sure |= mask

    def check(self) -> None:
        if self._sure and (self.driver.get_port(self.code) ^ self._register) & self._sure:
            raise SettingsLost("an output has changed by itself, so the module was reset")


def _with_bits(value: int, mask: int, source: int) -> int:
    return value & ~mask | source & mask


def _with_level(value: int, mask: int, level: float) -> int:
    return value | mask if level else value & ~mask
