"""The main thread: signals, reloading, the health check, and ending if another thread has died."""

import logging
import select
import signal
import threading
from collections.abc import Callable, Mapping
from time import monotonic

from adapters.links.link import Link
from bridge import __version__
from bridge.bridge import Bridge
from bridge.config import Config, ConfigError
from bridge.errors import Failure, UsageError
from bridge.mqtt.dialing import tls_context
from bridge.runtime.diagnostics import WINDOW
from bridge.state.folder_lock import Instance
from bridge.waker import Waker

log = logging.getLogger("i2c2mqtt")

MOVING_POLL = 0.1
HANGUP = getattr(signal, "SIGHUP", None)


class Daemon:
    def __init__(
        self,
        config: Config,
        reread: Callable[[], Config] | None = None,
        links: Mapping[str, Link] | None = None,
    ) -> None:
        self._config = config
        self._reread = reread
        self._links = links
        self._waker = Waker()
        self._stopping = self._hung_up = self._crashed = False
        self._next: Config | None = None

    def stop(self) -> None:
        """From any thread."""
        self._stopping = True
        self._waker.wake()

    def run(self) -> None:
        """Until SIGTERM or SIGINT. Raises `Failure` if it cannot go on."""
        signal.set_wakeup_fd(self._waker.writer.fileno(), warn_on_full_buffer=False)
        for number in filter(None, (signal.SIGTERM, signal.SIGINT, HANGUP)):
            signal.signal(number, self._signalled)
        threading.excepthook = self._thread_died
        instance = Instance(self._config.state_dir)
        try:
            log.info("i2c2mqtt %s, with its state in %s.", __version__, self._config.state_dir)
            self._start()
            try:
                self._supervise(instance)
            finally:
                self._bridge.stop()
        finally:
            instance.close()
        if self._crashed:
            raise Failure("a bug stopped the bridge. Its traceback is above.")
        log.info("stopped.")

    def _signalled(self, number: int, frame: object) -> None:
        if number == HANGUP and self._reread:
            self._hung_up = True
        else:
            self._stopping = True

    def _thread_died(self, death: threading.ExceptHookArgs) -> None:
        name = death.thread.name if death.thread else "unknown"
        log.critical("the thread %r has died.", name, exc_info=death.exc_value)
        self._crashed = True
        self.stop()

    def _start(self, after: Bridge | None = None) -> None:
        self._bridge = Bridge(self._config, self._links, after=after)
        for warning in self._bridge.warnings:
            log.warning("%s", warning)
        self._bridge.start()

    def _supervise(self, instance: Instance) -> None:
        diagnostics_due = monotonic() + WINDOW
        while not self._stopping:
            timeout = MOVING_POLL if self._next else max(0, diagnostics_due - monotonic())
            readable = select.select([self._waker.fileno(), instance.fileno()], [], [], timeout)[0]
            if self._waker.fileno() in readable:
                self._waker.clear()
            if instance.fileno() in readable:
                instance.answer(self._bridge.trouble())
            if monotonic() >= diagnostics_due:
                diagnostics_due = monotonic() + WINDOW
                self._bridge.runtime.update_diagnostics()
            if self._hung_up:
                self._hung_up = False
                self._next = self._validate()
                if self._next and self._bridge.runtime.moving:
                    log.info("reloading once the covers have stopped.")
            if self._next and not self._bridge.runtime.moving:
                self._reload(self._next)

    def _validate(self) -> Config | None:
        assert self._reread, "without it a hang-up stops the daemon"
        try:
            config = self._reread()
            if config.mqtt.tls:
                tls_context(config.mqtt.tls)
            if config.state_dir != self._config.state_dir:
                raise UsageError("a new state_dir needs a restart.")
        except (ConfigError, UsageError) as error:
            problems = "\n".join(error.problems) if isinstance(error, ConfigError) else error
            log.error("keeping the old configuration, because the new one is wrong:\n%s", problems)
            return None
        return config

    def _reload(self, config: Config) -> None:
        self._bridge.stop(successor=config)
        self._config, self._next = config, None
        self._start(after=self._bridge)
        log.info("reloaded the configuration.")
