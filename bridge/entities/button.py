"""A button that pulses a digital output, or sends fixed bytes to a `raw` device."""

from collections.abc import Callable, Iterator, Mapping

import voluptuous as vol

from adapters.options import Bytes, Duration
from bridge.entities.checked import EntityConfig
from bridge.entities.entity import INVERT, Component, Entity, common
from bridge.entities.host import Host
from bridge.entities.payloads import word
from bridge.entities.switch import INTERLOCK, Switch
from devices.device import Finding

LONGEST_WRITE = 1024


class Button(Switch):
    platform = "button"
    options = {
        **common(platform),
        **INVERT,
        **INTERLOCK,
        vol.Optional("pulse", default="200ms", description="How long the output is on."): Duration(),
        vol.Optional("write", description="Bytes for a `raw` device, in place of a channel."): Bytes(
            LONGEST_WRITE
        ),
    }
    channel_optional = True
    toggle_payload = "PRESS"

    @classmethod
    def create(cls, config: EntityConfig, host: Host) -> Entity:
        return WriteButton(config, host) if "write" in config.settings else cls(config, host)

    @classmethod
    def review(cls, entity: EntityConfig) -> Iterator[Finding]:
        if bool(entity.bindings) == ("write" in entity.settings):
            yield Finding("a button needs either channel or write. Give it one of them.")
        elif entity.settings.get("write") == b"":
            yield Finding("needs at least one byte.", "write")

    def describe(self) -> Component:
        return {"command_topic": f"{self.topic}/set"}

    def command(self, payload: str) -> None:
        word(payload, ("PRESS",))
        self.turn(True)

    def payloads(self, on: bool | None) -> dict[str, str]:
        return {}


class WriteButton(Entity):
    platform = "button"

    def describe(self) -> Component:
        return {"command_topic": f"{self.topic}/set"}

    def commands(self) -> Mapping[str, Callable[[str], None]]:
        return {f"{self.topic}/set": self._press}

    def _press(self, payload: str) -> None:
        word(payload, ("PRESS",))
        self.host.send(self.settings["write"])


ENTITY = Button
