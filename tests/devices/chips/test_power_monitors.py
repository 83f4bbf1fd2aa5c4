"""The INA219 and the INA226."""

import pytest

from adapters.errors import BusFault, ImplausibleReading
from devices.channel import Role
from devices.chip import Slave
from tests.devices.bench import Bench
from tests.devices.sensors import sensor


@pytest.mark.parametrize(
    ("kind", "calibration", "words"),
    [
        ("ina219", 0x5000, [0x07D0, 0x5D98 | 2, 0x1766, 0x2710]),  # the example leaves out the ready flag
        ("ina226", 0x0A00, [0x1F40, 0x2570, 0x12B8, 0x2710]),
    ],
)
def test_the_data_sheets_example(kind, calibration, words):
    bench = sensor(kind, {"shunt": "0.002"}, voltage=11.98, current=10)
    bench.model.words[5] = calibration
    assert bench.poll() == pytest.approx({"voltage": 11.98, "current": 10, "power": 119.8})
    assert [bench.model.words[register] for register in (1, 2, 3, 4)] == words


@pytest.mark.parametrize(
    ("kind", "volts", "amperes", "word"),
    [
        ("ina219", 26, 3.2, 0x7D00),
        ("ina219", 5, -3.2, 0x8300),
        ("ina219", 0, -0.0001, 0xFFFF),
        ("ina226", 36, 0.819175, 0x7FFF),
        ("ina226", 5, -0.8, 0x8300),  # the data sheet's example of a negative voltage
        ("ina226", 5, -0.8192, 0x8000),
    ],
)
def test_both_directions_up_to_full_scale(kind, volts, amperes, word):
    bench = sensor(kind, voltage=volts, current=amperes)
    assert bench.poll() == pytest.approx({"voltage": volts, "current": amperes, "power": volts * amperes})
    assert bench.model.words[1] == word


@pytest.mark.parametrize(("kind", "amperes"), [("ina219", 3.2), ("ina226", 0.8192)])
@pytest.mark.parametrize("sign", [1, -1])
def test_too_much_current_stays_at_full_scale(kind, amperes, sign):
    assert sensor(kind, current=sign * 10).poll()["current"] == pytest.approx(sign * amperes, abs=0.0001)


def test_the_shunts_voltage_can_be_asked_for():
    bench = sensor("ina219", uses={"shunt_voltage": Role.ANALOG_IN}, current=2)
    assert bench.poll() == pytest.approx({"shunt_voltage": 0.2})


def test_looking_for_an_ina226_writes_nothing_to_a_pcf8591():
    bench = Bench("pcf8591")
    assert not Bench("ina226").driver.identify(Slave(bench.bus, bench.address))
    assert not bench.bus.wires.written


def test_a_silergy_sq52201_passes_for_an_ina226():
    bench = Bench("ina226")
    bench.model.words.update({0xFE: 0x190F, 0xFF: 0})
    assert bench.driver.identify(Slave(bench.bus, bench.address))
    bench.start()
    assert bench.poll()["voltage"] == pytest.approx(12)


def test_a_refused_chips_ids_are_named():
    bench = Bench("ina226")
    bench.model.words[0xFF] = 0x2270  # an INA260
    with pytest.raises(BusFault, match=r"0x5449 .* 0x2270"):
        bench.start()


@pytest.mark.parametrize("kind", ["ina219", "ina226"])
def test_an_overflow_is_no_value_and_another_programs_calibration_causes_none(kind):
    bench = sensor(kind, current=0.8)
    bench.model.words[5] = 0x7FFE
    with pytest.raises(ImplausibleReading, match="overflow"):
        bench.poll()
    bench.restart()
    assert bench.poll()["current"] == pytest.approx(0.8)
