"""The self-test on each adapter's simulator, as it should be and as it might turn out to be."""

from adapters.assumptions import Outcome
from adapters.i2c import finish
from adapters.selftest import self_test
from tests.adapters.rig import Memory, rig


def failed(driver):
    return {finding.assumption: finding.verdict.detail for finding in finish(self_test(driver)).failures}


def test_a_sound_modem_passes_and_no_chip_is_written():
    with rig("horter_usb") as made:
        made.firmware.bus.attach(0x50, Memory())
        report = finish(self_test(made.driver))
    assert not report.failures
    assert sum(finding.verdict.outcome is Outcome.HOLDS for finding in report.findings) >= 7
    assert not made.firmware.bus.written


def test_a_modem_without_its_bus_supply_fails_with_that_cause():
    with rig("horter_usb") as made:
        made.firmware.bus_supplied = False
        assert "5 V" in failed(made.driver)["I2C-SET and I2C-GET answer with the lines' levels."]
