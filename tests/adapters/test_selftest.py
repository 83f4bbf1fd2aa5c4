"""The self-test on each adapter's simulator, as it should be and as it might turn out to be."""

import pytest

from adapters.assumptions import Outcome
from adapters.catalogue import TYPES
from adapters.i2c import finish
from adapters.selftest import ANSWERS, SCAN, self_test
from adapters.simulated import coptonix_lan
from tests.adapters.rig import Memory, rig


def failed(driver):
    return {finding.assumption: finding.verdict.detail for finding in finish(self_test(driver)).failures}


@pytest.mark.parametrize("kind", TYPES)
def test_a_sound_adapter_passes_between_other_work_and_nothing_moves(kind):
    with rig(kind) as made:
        made.firmware.bus.attach(0x50, Memory())
        before = dict(made.firmware.outputs), len(made.firmware.history), made.firmware.eeprom_writes

        def sharing(steps):
            try:
                while True:
                    yield next(steps)
                    made.driver.check()
            except StopIteration as end:
                return end.value

        report = finish(sharing(self_test(made.driver)))
        assert (made.firmware.outputs, len(made.firmware.history), made.firmware.eeprom_writes) == before
    assert not report.failures
    assert dict(report.findings)[SCAN].detail == "Chips answer at 0x50."
    assert sum(finding.verdict.outcome is Outcome.HOLDS for finding in report.findings) > 2
    assert not made.firmware.bus.written


def test_a_modem_without_its_bus_supply_fails_with_that_cause():
    with rig("horter_usb") as made:
        made.firmware.bus_supplied = False
        assert "5 V" in failed(made.driver)["I2C-SET and I2C-GET answer with the lines' levels."]


def test_a_wrong_address_order_is_named():
    with rig("horter_usb", address_order="low_first") as made:
        made.firmware.high_byte_first = True
        assert any("wants high_first" in detail for detail in failed(made.driver).values())


def test_a_stuck_bus_fails():
    with rig("daubach_rs232") as made:
        made.firmware.bus.stuck = True
        assert "SDA is held low" in failed(made.driver)[SCAN]


def test_counters_in_another_order_fail():
    with rig("daubach_rs232") as made:
        made.firmware.pulse("counter1", 5)
        assert not failed(made.driver)
        run = made.firmware._run
        lowest_first = b"O" + bytes.fromhex("0000 0005") + bytes(12)
        made.firmware._run = lambda letter, given: lowest_first if letter == "A" else run(letter, given)
        assert list(failed(made.driver)) == ["COUNTER READ ALL sends the highest counter first."]


def test_another_status_for_a_good_read_fails_and_is_shown(monkeypatch):
    monkeypatch.setattr(coptonix_lan, "READ", 0x0000)
    with rig("coptonix_lan") as made:
        made.firmware.bus.attach(0x50, Memory())
        assert "status 0x0000" in failed(made.driver)["A good read gives a wStatus that counts as success."]


def test_a_module_that_acknowledges_every_address_passes_with_a_word_about_it():
    with rig("pclink_smart_io") as made:
        made.firmware.reports_missing_chip = False
        report = finish(self_test(made.driver))
    assert not report.failures
    assert any("cannot notice" in verdict.detail for _, verdict in report.findings)


def test_a_lost_link_ends_in_a_report():
    with rig("horter_usb") as made:
        made.port.unplug()
        assert "lost" in failed(made.driver)[ANSWERS].lower()
