"""Two bridges on one LAN converter."""

import pytest

from adapters import LinkLost, SettingsLost
from adapters.coptonix_lan import driver as lan
from tests.adapters.rig import rig


def connect(driver):
    driver.link.close()
    driver.link.open()
    driver.start()


def attend(driver):
    """As the bridge does: over TCP, the simulator drops one connection for the next."""
    try:
        driver.check() if driver.link.is_open else connect(driver)
    except LinkLost as error:
        if "in use" in str(error):
            raise
        connect(driver)


@pytest.fixture(params=[("tcp", "100kHz"), ("udp", "100kHz"), ("udp", "1MHz"), ("udp", "500Hz")], ids=str)
def pair(request, monkeypatch):
    warnings = []
    monkeypatch.setattr(lan.log, "warning", lambda *words: warnings.append(words[0]))
    with rig("coptonix_lan", protocol=request.param[0], frequency=request.param[1]) as made:
        first = made.driver
        second = type(first)(first.make_link(first.settings), first.settings)
        yield first, second, warnings, made.firmware
        second.link.close()


def test_the_first_bridge_keeps_the_converter_and_the_second_gets_it_once_that_has_gone(pair, monkeypatch):
    first, second, warnings, _ = pair
    monkeypatch.setattr(lan, "TIME_TO_ANSWER", 0)
    connect(second)
    for _ in range(3):
        attend(first)
        with pytest.raises(LinkLost, match="in use by another bridge"):
            attend(second)
    assert warnings == ["another bridge or tool uses %s too. Is i2c2mqtt running twice?"]
    first.link.close()
    for _ in range(2):
        attend(second)
    assert len(warnings) == 1


def test_the_second_bridge_does_not_even_connect_between_its_questions(pair):
    first, second, _, _ = pair
    connect(second)
    attend(first)
    for attempt in (lambda: attend(second), second.link.open):
        with pytest.raises(LinkLost, match="in use by another bridge"):
            attempt()


def test_a_restart_a_reconnect_and_a_power_loss_are_no_second_bridge(pair):
    first, restarted, warnings, firmware = pair
    first.link.close()
    for _ in range(2):
        connect(restarted)
        restarted.check()
    firmware.power_cycle()
    with pytest.raises(SettingsLost):
        restarted.check()
    connect(restarted)
    restarted.check()
    assert warnings == []
