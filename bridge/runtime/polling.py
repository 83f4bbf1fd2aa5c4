"""Reading one group of channels again and again."""

from collections.abc import Callable
from functools import partial
from types import GeneratorType
from typing import TYPE_CHECKING, cast

from adapters.i2c import Steps
from bridge.runtime.assembly import Plan
from bridge.runtime.scheduler import Job, Priority
from devices.channel import Values

if TYPE_CHECKING:
    from bridge.runtime.node import Node


class Poller:
    def __init__(self, node: "Node", plan: Plan, interval: float) -> None:
        self.node = node
        self.channels = plan.poll.channels
        self.digital = plan.digital
        self.on_hastened_change: Callable[[], None] = lambda: None
        self._read = node.on_own_thread(plan.poll.read)
        self._interval = interval
        self._priority = Priority.DIGITAL if plan.digital else Priority.OTHER
        self._turn = 0.0
        """The next poll is due at this multiple of the interval; 0 before the first."""
        self._job: Job | None = None
        self._last: Values = {}
        self._hastened = 0
        """How many more reads an interrupt has asked for."""

    def start(self) -> None:
        self._turn, self._last = 0, {}
        self._job = self.node.worker.at(0, self._priority, partial(self.read, self._schedule))

    def stop(self) -> None:
        self._hastened = 0
        if self._job:
            self._job.cancel()
            self._job = None

    def hasten(self, reads: int) -> None:
        if self._job:
            if not self._hastened:
                self.node.soon(Priority.INTERRUPT, self._run_hastened)
            self._hastened = max(self._hastened, reads)

    def _run_hastened(self) -> None:
        before = self._last
        self._hastened -= 1
        if self._hastened:
            self.node.soon(Priority.INTERRUPT, self._run_hastened)
        self.read()
        if self._last != before:
            self.on_hastened_change()

    def read_again(self, channel: str) -> None:
        """Read now, and pass this channel on even if it has not changed."""
        self._last = {name: value for name, value in self._last.items() if name != channel}
        self.read()

    def read(self, then: Callable[[], None] | None = None) -> None:
        node = self.node
        if node.busy:
            node.when_free(self._priority, partial(self.read, then))
            return
        try:
            result = node.attempt(self._read)
            if type(result) is GeneratorType:
                node.occupy(self._priority, self._finish(cast(Steps[Values], result), then))
            else:
                self._deliver(cast(Values, result), then)
        except Exception as error:  # a bug is logged as one, and takes only this node offline
            node.fail(error)

    def _finish(self, steps: Steps[Values], then: Callable[[], None] | None) -> Steps[None]:
        self._deliver((yield from self.node.attempt_steps(self._read, steps)), then)

    def _deliver(self, values: Values, then: Callable[[], None] | None) -> None:
        last = self._last
        if not self.digital:
            self.node.dispatch(values)
        elif values is not last and values != last:
            self._last = values
            self.node.dispatch({name: value for name, value in values.items() if last.get(name) != value})
        if then:
            then()

    def _schedule(self) -> None:
        if not self._job:  # the reading has taken the node down
            return
        # All polls keep to one grid, so that those with one interval share a wake-up.
        worker = self.node.worker
        now = worker.last_turn // self._interval
        if not self._turn:
            self._turn = now + 1
            self.node.polled(self)
        elif self._turn + 2 > now:
            self._turn += 1
        else:
            self._turn = now
            worker.overruns += 1
        worker.agenda.add(self._job, self._turn * self._interval)
