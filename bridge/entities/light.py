"""A lamp on a digital output, or a dimmer on a DAC or PWM channel."""

from collections.abc import Callable, Mapping

from bridge.entities.checked import EntityConfig
from bridge.entities.entity import Component, Found, common
from bridge.entities.host import Host
from bridge.entities.payloads import decimal
from bridge.entities.switch import OUTPUT_OPTIONS, Switch
from devices.channel import Role, Value

FULL = 255


class Light(Switch):
    platform = "light"
    options = {**common(platform), **OUTPUT_OPTIONS}
    channel_options = {"channel": (Role.ANALOG_OUT, Role.DIGITAL_OUT)}
    levels = ("brightness",)

    def __init__(self, config: EntityConfig, host: Host) -> None:
        super().__init__(config, host)
        self._dims = self.binding.use.role is Role.ANALOG_OUT
        channel = self.binding.channel
        ends = (channel.low, channel.high)
        self._dark, self._bright = reversed(ends) if self.binding.use.inverted else ends
        self._brightness: int = self.stored.get("brightness", FULL)
        """What the hardware last acknowledged while it was on."""
        self._asked: int | None = None
        """The brightness of a command that is under way."""

    def describe(self) -> Component:
        if not self._dims:
            return super().describe()
        return {
            **super().describe(),
            "brightness_state_topic": f"{self.topic}/brightness",
            "brightness_command_topic": f"{self.topic}/brightness/set",
        }

    def commands(self) -> Mapping[str, Callable[[str], None]]:
        dimming = {f"{self.topic}/brightness/set": self._dim} if self._dims else {}
        return {**super().commands(), **dimming}

    def _dim(self, payload: str) -> None:
        brightness = round(decimal(payload, 0, FULL))
        self._asked = brightness
        try:
            self.turn(brightness > 0)
        finally:
            if not self.has_timer("interlock"):
                self._asked = None

    def level(self, on: bool) -> Value:
        if not self._dims:
            return super().level(on)
        brightness = (self._asked or self._brightness) if on else 0
        return self._dark + (self._bright - self._dark) * brightness / FULL

    def is_on(self, level: Value) -> bool:
        return self._brightness_at(level) > 0 if self._dims else super().is_on(level)

    def _brightness_at(self, level: Value) -> int:
        return min(FULL, round(FULL * (level - self._dark) / (self._bright - self._dark)))

    def on_outputs(self, outputs: Found) -> None:
        value = outputs[self.binding.name]
        if self._dims and value is not None and self.is_on(value):
            self._brightness, self._asked = self._brightness_at(value), None
        super().on_outputs(outputs)

    def record(self) -> dict[str, object]:
        return {**super().record(), "brightness": self._brightness} if self._dims else super().record()

    def payloads(self, on: bool | None) -> dict[str, str]:
        brightness = {f"{self.topic}/brightness": str(self._brightness)} if self._dims else {}
        return {**brightness, **super().payloads(on)}


ENTITY = Light
