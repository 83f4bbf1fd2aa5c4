"""One broker and one Home Assistant for all these tests. `make test-ha` runs them."""

import os
import subprocess
from contextlib import ExitStack

import pytest

from tests.brokers import MOSQUITTO, RealBroker
from tests.home_assistant.rig import HERE, HomeAssistant
from tests.home_assistant.sites import Site


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    if not MOSQUITTO:
        pytest.exit("Home Assistant needs Mosquitto. Install it, and try again.", 2)
    with pytest.MonkeyPatch.context() as patch, RealBroker(tmp_path_factory.mktemp("broker")) as broker:
        for name in [name for name in os.environ if name.startswith("I2C2MQTT_")]:
            patch.delenv(name)  # they would lead the daemons to a real broker
        yield broker


@pytest.fixture(scope="session")
def running_home_assistant(broker, tmp_path_factory):
    install = [HERE / "install.sh", os.environ.get("HA_VERSION", "")]
    python = subprocess.run(install, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()
    with HomeAssistant(python, broker.port, tmp_path_factory.mktemp("home-assistant")) as home_assistant:
        yield home_assistant


@pytest.fixture
def ha(running_home_assistant):
    """Home Assistant, which must not log a warning during the test."""
    if not running_home_assistant.process:
        running_home_assistant.start()
    yield running_home_assistant
    running_home_assistant.ask("sync")
    assert running_home_assistant.complaints() == []


@pytest.fixture
def make_site(ha, broker, tmp_path):
    """Starts a `Site`, and waits until Home Assistant has its entities."""
    with ExitStack() as stack:

        def make(name, text, wire_up=lambda site: None, **options):
            site = stack.enter_context(Site(tmp_path / name, name, text, broker, **options))
            site.wires = wire_up(site)
            site.launch()
            ha.wait_until_available(site.unique_ids())
            return site

        yield make
