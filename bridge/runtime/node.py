"""A device with its entities: setting it up, polling it, and noticing when it fails and returns."""

import logging
from collections import deque
from collections.abc import Callable
from functools import partial
from time import monotonic
from typing import TypeVar

from adapters.errors import AdapterError, LinkLost, SettingsLost
from adapters.i2c import Steps, finish
from bridge.runtime.assembly import CHECK_INTERVAL, Part
from bridge.runtime.context import Context
from bridge.runtime.driver_thread import BorrowedBus
from bridge.runtime.node_host import NodeHost
from bridge.runtime.outputs import Outputs
from bridge.runtime.polling import Poller
from bridge.runtime.retry import ATTEMPTS, PASSING, Attempts
from bridge.runtime.scheduler import Action, Priority, Worker
from devices.channel import Values
from devices.chip import Chip
from devices.device import as_steps

T = TypeVar("T")
log = logging.getLogger("i2c2mqtt")

FIRST_RETRY, LONGEST_RETRY = 0.2, 2.0
"""Pauses between attempts to reach hardware: back within five seconds, and little of a shared line's time."""


class Node:
    """Everything here runs on the link's thread."""

    def __init__(self, part: Part, worker: Worker, context: Context, stretch: float) -> None:
        self.config, self.device, plans = part
        self.worker = worker
        self.context = context
        self.topic = f"{context.base_topic}/{self.config.id}"
        self.online: bool | None = None
        """None until the first attempt has ended. It stays true through a reset that is mended at once."""
        self.ready = False
        """Whether the hardware is set up."""
        self.busy = False
        """Whether a poll is waiting for the device, so that no other may start."""
        self.errors = 0
        bus = self.device.chip.bus if isinstance(self.device, Chip) else None
        self.borrowed = bus if isinstance(bus, BorrowedBus) else None
        self.pollers = [Poller(self, plan, plan.interval(stretch)) for plan in plans]
        self.outputs = Outputs(self)
        self.host = NodeHost(self)
        self.entities = self.host.make_entities()
        self.owners = {bound.name: one for one in self.entities for bound in one.config.bindings.values()}
        self._epoch = 0
        """Rises whenever the node stops, which voids all that it had planned."""
        self._unpolled: set[Poller] = set()
        self._waiting: deque[tuple[Priority, Action]] = deque()
        self._resets = 0
        self._given_up = False
        self._retry_delay = FIRST_RETRY
        self._complaints: set[object] = set()

    # Planning work

    def at(self, when: float, priority: Priority, action: Action) -> None:
        self.worker.at(when, priority, partial(self._guarded, self._epoch, action))

    def soon(self, priority: Priority, action: Action) -> None:
        self.at(0, priority, action)

    def _guarded(self, epoch: int, action: Action) -> None:
        if epoch == self._epoch:
            self.guard(action)

    def guard(self, action: Action) -> None:
        try:
            action()
        except Exception as error:  # a bug is logged as one, and takes only this node offline
            self.fail(error)

    def advance(self, priority: Priority, steps: Steps[None]) -> None:
        """Run steps, letting other work use the link at each `yield`."""
        wait = next(steps, None)
        if wait is not None:
            self.at(monotonic() + wait, priority, partial(self.advance, priority, steps))

    def occupy(self, priority: Priority, steps: Steps[None]) -> None:
        """Run steps while the device's other polls wait."""

        def holding() -> Steps[None]:
            self.busy = True
            yield from steps
            self.busy = False
            while self._waiting:
                self.soon(*self._waiting.popleft())

        self.advance(priority, holding())

    def when_free(self, priority: Priority, action: Action) -> None:
        self._waiting.append((priority, action))

    def on_own_thread(self, method: Callable[[], T | Steps[T]]) -> Callable[[], T | Steps[T]]:
        return partial(self.borrowed.call, method) if self.borrowed else method

    def attempt(self, action: Callable[[], T]) -> T:
        """Call something that is safe to repeat."""
        attempts = None
        while True:
            try:
                return action()
            except PASSING:
                attempts = attempts or Attempts()
                if not attempts.allow_another():
                    raise
                self.errors += 1

    def attempt_steps(self, method: Callable[[], T | Steps[T]], begun: Steps[T] | None = None) -> Steps[T]:
        attempts = Attempts()
        while True:
            try:
                return (yield from begun or as_steps(method()))
            except PASSING:
                if not attempts.allow_another():
                    raise
                self.errors += 1
                begun = None

    # Coming up

    def begin(self, priority: Priority = Priority.UPKEEP, delay: float = 0) -> None:
        self.at(monotonic() + delay, priority, partial(self.advance, priority, self.bring_up()))

    def bring_up(self) -> Steps[None]:
        """Set the hardware up and start polling. Hardware that is known to be away gets one attempt."""
        attempts = Attempts()
        while True:
            try:
                yield from self.set_up()
                break
            except (*PASSING, SettingsLost):
                if self.online is False or not attempts.allow_another():
                    raise
                self.errors += 1
                self.halt_dependents()
        self.ready = True
        self._unpolled = set(self.pollers)
        for poller in self.pollers:
            poller.start()
        self.at(monotonic() + CHECK_INTERVAL, Priority.OTHER, self._check)
        self.polled(None)

    def recover_now(self) -> bool:
        """Do at once the set-up that a reset has just called for, so that a command can go on."""
        if self.online and not self.ready:
            self._set_up_now()
        return self.ready

    def _set_up_now(self) -> None:
        self.halt()
        self.halt_dependents()
        self.guard(lambda: finish(self.bring_up()))

    def set_up(self) -> Steps[None]:
        yield from self.outputs.restore()

    def polled(self, poller: Poller | None) -> None:
        """A node is online once each of its polls has worked, so that its states are fresh by then."""
        self._unpolled -= {poller}
        if self._unpolled:
            return
        self._retry_delay = FIRST_RETRY
        if not self.online:
            if self.online is False and self._complaints:
                log.info("%s: online again.", self.config.id)
            self._complaints.clear()
            self.set_online(True)

    def _check(self) -> None:
        def check() -> Steps[None]:
            yield from self.attempt_steps(self.on_own_thread(self.device.check))
            self.at(monotonic() + CHECK_INTERVAL, Priority.OTHER, self._check)
            self._resets = 0

        if self.busy:
            self.when_free(Priority.OTHER, self._check)
        else:
            self.occupy(Priority.OTHER, check())

    def dispatch(self, values: Values) -> None:
        for name, value in values.items():
            if entity := self.owners.get(name):
                entity.on_reading(name, value)

    # Going down

    def halt(self) -> None:
        """Drop all planned work but the entities' timers: those have to outlast a failure."""
        self._epoch += 1
        self._waiting.clear()
        was_ready, self.ready, self.busy = self.ready, False, False
        for poller in self.pollers:
            poller.stop()
        for entity in self.entities if was_ready else ():
            try:
                entity.on_gap()
            except Exception as error:  # the node is on its way down already
                self.complain(error)

    def halt_dependents(self) -> None:
        """Stop the nodes that cannot work without this one."""

    def verify(self, error: AdapterError) -> None:
        """Something that is never repeated has failed. Unless it proves more, the checks decide."""
        if isinstance(error, SettingsLost | LinkLost):
            self.fail(error)

    def fail(self, error: Exception) -> None:
        """Deal with an error that retrying did not cure."""
        self.errors += 1
        was_ready = self.ready
        self.halt()
        self.halt_dependents()
        if isinstance(error, SettingsLost):
            self.outputs.suspect_reset()
            self._resets += 1
            if was_ready and self.online and self._resets <= 2 * ATTEMPTS:
                log.warning("%s: %s Setting it up again.", self.config.id, _sentence(error))
                self.begin()
                return
        self.complain(error)
        self.set_online(False)
        self.begin(Priority.OTHER, self._retry_delay)
        self._retry_delay = min(2 * self._retry_delay, LONGEST_RETRY)

    def complain(self, error: Exception) -> None:
        """One line for an outage, however long it lasts, and one traceback for each kind of bug."""
        if not isinstance(error, AdapterError):
            if type(error) not in self._complaints:
                log.error(
                    "%s: a bug took this node offline. Please report it.", self.config.id, exc_info=error
                )
            self._complaints.add(type(error))
        elif not self._complaints:
            self._complaints.add(AdapterError)
            try:
                reason = self.explain(error)
            except Exception as bug:  # explaining may use the driver, and nothing above us would catch this
                self.complain(bug)
                reason = _sentence(error)
            log.warning("%s: %s Trying again in the background.", self.config.id, reason)

    def explain(self, error: AdapterError) -> str:
        return _sentence(error)

    def set_online(self, online: bool) -> None:
        if online != self.online:
            self.online = online
            # Through the store, so that it follows the states that are on their way through it.
            self.context.store.after(partial(self.publish_availability, online))

    def publish_availability(self, online: bool) -> None:
        self.context.broker.publish(f"{self.topic}/availability", "online" if online else "offline")
        self.context.on_availability()

    def stop(self) -> None:
        """Call this after the entities' own `stop`."""
        if any(entity.unfinished for entity in self.entities):
            self.reach_once_more()  # setting up switches them off
        if self.borrowed:
            self.borrowed.stop()

    def reach_once_more(self) -> bool:
        """The bridge is stopping, and hardware that is waiting for its next attempt may be back already."""
        if not (self.ready or self._given_up):
            self._set_up_now()
            self._given_up = not self.ready
        return self.ready


def _sentence(error: Exception) -> str:
    text = str(error)
    return text if text.endswith((".", "?")) else f"{text}."
