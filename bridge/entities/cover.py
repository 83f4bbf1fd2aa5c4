"""A blind or gate on two outputs, whose position is reckoned from the time that its motor has run."""

from collections.abc import Callable, Mapping

import voluptuous as vol

from adapters.errors import AdapterError
from adapters.options import Duration
from bridge.entities.checked import EntityConfig
from bridge.entities.entity import INVERT, UNKNOWN, Component, Entity, Found, common
from bridge.entities.feed import Args
from bridge.entities.host import Cause, Host
from bridge.entities.payloads import decimal, word
from devices.channel import Role, Values

OPEN, CLOSED = 100.0, 0.0
UP, STILL, DOWN = 1, 0, -1
REVERSE_PAUSE = 0.5
"""A tubular motor's capacitor has to discharge before the other winding is fed."""
PROGRESS_INTERVAL = 1.0
CLOSE_ENOUGH = 0.5


class _TravelTime:
    """One duration, or `{open: 22s, close: 20s}`. Returns both."""

    json_schema: Mapping[str, object] = {"type": ["string", "object"]}

    def __call__(self, value: object) -> dict[str, float]:
        times = value if isinstance(value, dict) else {"open": value, "close": value}
        if times.keys() != {"open", "close"}:
            raise vol.Invalid("needs one time, or one for each way. Write it like {open: 22s, close: 20s}.")
        return {way: Duration("100ms", "1h")(time) for way, time in times.items()}


class Cover(Entity):
    platform = "cover"
    options = {
        **common(platform),
        **INVERT,
        vol.Required("travel_time", description="From end to end: one time, or `{open: …, close: …}`."): (
            _TravelTime()
        ),
    }
    channel_options = {"open_channel": (Role.DIGITAL_OUT,), "close_channel": (Role.DIGITAL_OUT,)}
    levels = ("position",)
    toggle_payload = "TOGGLE"

    def __init__(self, config: EntityConfig, host: Host) -> None:
        super().__init__(config, host)
        self._channels = {
            UP: config.bindings["open_channel"].name,
            DOWN: config.bindings["close_channel"].name,
        }
        times = self.settings["travel_time"]
        self._speed: dict[int, float] = {UP: OPEN / times["open"], STILL: 0, DOWN: -OPEN / times["close"]}
        record = host.recall(config.id)
        self._position: float | None = record.get("position")
        """Where it was when the motor last started or stopped; None if nobody knows."""
        self._direction: int = record.get("direction", STILL)
        """Which way the motor runs, or may be running."""
        self._since: float = record.get("since") or 0
        self._changed = host.now() - max(0, host.wall_time() - self._since)
        self._tried = STILL
        self._last_direction = self._direction
        self._target: float | None = None

    def describe(self) -> Component:
        return {
            "state_topic": self.topic,
            "command_topic": f"{self.topic}/set",
            "position_topic": f"{self.topic}/position",
            "set_position_topic": f"{self.topic}/position/set",
        }

    def commands(self) -> Mapping[str, Callable[[str], None]]:
        return {
            f"{self.topic}/set": self._command,
            f"{self.topic}/position/set": lambda payload: self._go(float(decimal(payload, CLOSED, OPEN))),
        }

    def _command(self, payload: str) -> None:
        command = word(payload, ("OPEN", "CLOSE", "STOP", "TOGGLE"))
        if command == "TOGGLE":
            self.toggle()
        else:
            self._go({"OPEN": OPEN, "CLOSE": CLOSED}.get(command))

    def toggle(self) -> None:
        """One push button: up, stop, down, stop."""
        if self.moving:
            self._go(None)
        elif self._position in (OPEN, CLOSED):
            self._go(CLOSED if self._position else OPEN)
        else:
            self._go(CLOSED if self._last_direction == UP else OPEN)

    @property
    def moving(self) -> bool:
        return self._target is not None

    def stop(self, reloading: bool) -> None:
        if self._direction:
            self._unattended(self._go, None)

    @property
    def unfinished(self) -> bool:
        return bool(self._direction)

    def _go(self, target: float | None) -> None:
        """Take the next step towards a target, and set a timer for the one after. None stops."""
        self.cancel_timer("step")
        self._target = None  # if a write fails, the motor is stopped as soon as the hardware can be reached
        direction, seconds = self._plan(target)
        if direction != self._direction and self._direction:
            self._run(STILL)
            direction, seconds = self._plan(target) if direction else (STILL, 0)
        if not direction:
            return
        pause = self._changed + REVERSE_PAUSE - self.host.now()
        if direction != self._last_direction and pause > 0:
            self.start_timer("step", pause, self._unattended, self._go, target)
        else:
            if direction != self._direction:
                self._run(direction)
            self.start_timer("step", seconds, self._unattended, self._arrive)
        self._target = target

    def _arrive(self) -> None:
        target, was_lost = self._target, self._position is None
        self._go(None)
        if was_lost:
            self._go(target)

    def _unattended(self, action: Callable[[*Args], None], *args: *Args) -> None:
        try:
            action(*args)
        except AdapterError as error:
            self.host.report(self.topic, f"the motor will be stopped as soon as possible: {error}")

    def _plan(self, target: float | None) -> tuple[int, float]:
        """Which way to run, and for how long."""
        position = self._reckon()
        if target is None:
            return STILL, 0
        if position is None:  # a whole run to the nearer end finds the position
            direction = UP if target > OPEN / 2 else DOWN
            ran = self.host.now() - self._changed if direction == self._direction else 0
            return direction, OPEN / abs(self._speed[direction]) - ran
        if abs(target - position) < CLOSE_ENOUGH:
            return STILL, 0
        direction = UP if target > position else DOWN
        return direction, (target - position) / self._speed[direction]

    def _reckon(self) -> float | None:
        if not self._direction:
            return self._position
        moved = self._speed[self._direction] * (self.host.now() - self._changed)
        if self._position is None:
            return None if abs(moved) < OPEN - CLOSE_ENOUGH else OPEN if moved > 0 else CLOSED
        return min(OPEN, max(CLOSED, self._position + moved))

    def _levels(self, direction: int) -> Values:
        return {name: (way == direction) != self.settings["invert"] for way, name in self._channels.items()}

    def _run(self, direction: int) -> None:
        self._tried = direction
        self.host.past_reset(self.host.drive, self._levels(direction))

    def restore(self, found: Found, cause: Cause) -> Values:
        running = self._levels(self._direction)
        dropped = any(found.get(name, level) != level for name, level in running.items())
        if self._direction and (dropped or cause is Cause.POWER_LOSS):
            self._position = None  # nobody saw when the motor stopped
            self._note(STILL)
        if not (self._direction and cause is Cause.RECONNECT):
            self.cancel_timer("step")
            self._target = None
        return self._levels(self._direction if self.moving else STILL)

    def on_outputs(self, outputs: Found) -> None:
        if None in outputs.values():
            if self._tried and not self._direction:  # it may have started
                self._position = None
                self._note(self._tried)
            self._save(UNKNOWN)
            return
        on = {way for way, name in self._channels.items() if outputs[name] != self.settings["invert"]}
        direction = on.pop() if on else STILL
        if direction != self._direction:
            self._position = self._reckon()
            self._note(direction)
        self._tried = STILL
        resting = {None: UNKNOWN, 100: "open", 0: "closed"}.get(self._rounded(), "stopped")
        self._save({UP: "opening", DOWN: "closing"}.get(direction, resting))
        if direction:
            self.start_timer("progress", PROGRESS_INTERVAL, self._progress, exact=False)

    def _note(self, direction: int) -> None:
        self._direction, self._changed, self._since = direction, self.host.now(), self.host.wall_time()
        self._last_direction = direction or self._last_direction

    def _rounded(self) -> int | None:
        position = self._reckon()
        return None if position is None else round(position)

    def _progress(self) -> None:
        if self._direction and self.host.online:
            self._save("opening" if self._direction == UP else "closing")
            self.start_timer("progress", PROGRESS_INTERVAL, self._progress, exact=False)

    def _save(self, state: str) -> None:
        position = self._rounded()
        record = {"position": self._position, "direction": self._direction, "since": self._since}
        payloads = {f"{self.topic}/position": "" if position is None else str(position), self.topic: state}
        self.store_and_publish(record, payloads)


ENTITY = Cover
