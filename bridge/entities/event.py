"""An interrupt, a doorbell or a push button."""

import json

from bridge.entities.checked import EntityConfig
from bridge.entities.digital_input import INPUT_OPTIONS, TOGGLES, DigitalInput
from bridge.entities.entity import Component, common
from bridge.entities.host import Host
from devices.channel import Role, Value

LONG_PRESS = 0.6
MULTI_PRESS_GAP = 0.35
"""A press that starts within this time of the last one's end belongs to the same series."""

BUTTON_TYPES = (
    *("press_start", "press_end", "single_press", "multi_press"),
    *("long_press_start", "long_press_end"),
)


class Event(DigitalInput):
    platform = "event"
    options = {**common(platform), **INPUT_OPTIONS, **TOGGLES}
    channel_options = {"channel": (Role.INTERRUPT, Role.DIGITAL_IN)}
    confirms = True

    def __init__(self, config: EntityConfig, host: Host) -> None:
        super().__init__(config, host)
        self._is_interrupt = config.bindings["channel"].use.role is Role.INTERRUPT
        self._only_type: str | None = None
        if self.settings.get("device_class") == "doorbell":
            self._only_type = "ring"
        elif self._is_interrupt:
            self._only_type = "interrupt"
        self._pressed = False
        self._presses = 0

    def describe(self) -> Component:
        if self._only_type:
            return {"state_topic": self.topic, "event_types": [self._only_type]}
        device_class = self.settings.get("device_class", "button")
        return {"state_topic": self.topic, "event_types": BUTTON_TYPES, "device_class": device_class}

    def on_gap(self) -> None:
        super().on_gap()
        self.cancel_timer("hold")
        self.cancel_timer("series")
        self._pressed, self._presses = False, 0

    def on_reading(self, channel: str, value: Value) -> None:
        if not self._is_interrupt:
            super().on_reading(channel, value)
        elif value and not self.has_timer("debounce"):
            if debounce := self.settings.get("debounce"):
                self.start_timer("debounce", debounce, lambda: None, exact=False)
            self._press()

    def on_level(self, active: bool, *, edge: bool) -> None:
        if edge and active:
            self._press()
        elif self._pressed:
            self._release()

    def _press(self) -> None:
        self.toggle_target()
        self._fire(self._only_type or "press_start")
        if not self._only_type:
            self._pressed = True
            self.cancel_timer("series")
            self.start_timer("hold", LONG_PRESS, self._hold)

    def _hold(self) -> None:
        self._end_series()
        self._fire("long_press_start")

    def _release(self) -> None:
        self._pressed = False
        self._fire("press_end")
        if self.has_timer("hold"):
            self.cancel_timer("hold")
            self._presses += 1
            self.start_timer("series", MULTI_PRESS_GAP, self._end_series)
        else:
            self._fire("long_press_end")

    def _end_series(self) -> None:
        presses, self._presses = self._presses, 0
        if presses == 1:
            self._fire("single_press")
        elif presses:
            self._fire("multi_press", press_count=presses)

    def _fire(self, event_type: str, **attributes: int) -> None:
        self.host.fire(self.topic, json.dumps({"event_type": event_type, **attributes}))


ENTITY = Event
