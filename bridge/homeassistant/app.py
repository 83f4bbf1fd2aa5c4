"""The app's configuration: the Supervisor decides the broker, the page and the state's place."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bridge.config import Config, load_text
from bridge.config.model import Tls, WebConfig
from bridge.config.web import is_loopback
from bridge.errors import Failure
from bridge.homeassistant.supervisor import Identity, Service, Supervisor

log = logging.getLogger("i2c2mqtt")

NO_HOST = "localhost"
"""The default, and what `init` writes. In the app's own container there is no broker."""
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 30.0
"""Between two questions to the Supervisor. The pause doubles."""


class App:
    def __init__(self, supervisor: Supervisor, state_dir: Path) -> None:
        self._supervisor, self._state_dir = supervisor, state_dir
        self._identity: Identity | None = None
        self._service: Service | None = None
        self._trouble = ""
        self._ask()

    @property
    def web(self) -> WebConfig:
        address, identity = self._supervisor.address, self._identity
        return WebConfig(
            host=address if is_loopback(address) else "0.0.0.0",
            port=identity.ingress_port if identity else WebConfig().port,
            edit=True,
            ingress=address,
            url=identity and f"homeassistant://app/{identity.slug}",
        )

    def load_text(self, text: str, name: str) -> Config:
        """From any thread, and without waiting for the Supervisor."""
        config = load_text(text, name)
        mqtt, service, warnings = config.mqtt, self._service, list(config.warnings)
        if config.web:
            warnings.append(f"{name}: web: is not used. The app's page opens from Home Assistant.")
        if config.state_dir != self._state_dir:
            warnings.append(f"{name}: state_dir: is not used. The app keeps its state where backups find it.")
        if mqtt.host == NO_HOST and service:
            mqtt = mqtt._replace(host=service.host, port=service.port, tls=mqtt.tls or Tls())
            if not service.ssl:
                mqtt = mqtt._replace(tls=None)
            if not mqtt.username:
                mqtt = mqtt._replace(username=service.username, password=service.password)
        elif mqtt.host == NO_HOST:
            advice = "Start the Mosquitto app, or name a broker under mqtt."
            warnings.append(f"there is no broker yet: {self._trouble} {advice}")
        return config._replace(mqtt=mqtt, web=self.web, state_dir=self._state_dir, warnings=tuple(warnings))

    def watch(self, changed: Callable[[], None], over: threading.Event) -> None:
        """The broker's app may start after this one, and gets a new password when it is installed again."""
        pause = FIRST_PAUSE
        while not over.wait(pause):
            pause = min(2 * pause, LONGEST_PAUSE)
            before = self._identity, self._service
            self._ask()
            if before != (self._identity, self._service):
                log.info("the Supervisor has news of the broker or of this app.")
                changed()

    def _ask(self) -> None:
        """What was known stays while the Supervisor or the broker restarts."""
        with suppress(Failure):
            self._identity = self._identity or self._supervisor.identity()
        try:
            self._service = self._supervisor.broker()
        except Failure as failure:
            self._trouble = str(failure)
