"""The BMP280 and the BME280."""

import pytest

from adapters.errors import BusFault, SettingsLost
from devices.simulated import bme280
from tests.devices.bench import Bench
from tests.devices.sensors import answer_with, before_transfer, sensor


@pytest.mark.parametrize("kind", ["bmp280", "bme280"])
def test_the_bmp280_data_sheets_example(kind):
    """The BME280 has the same formulas for temperature and pressure."""
    bench = sensor(kind)
    answer_with(bench, f"00 54 a0 00 {415148:05x}0 {519888:05x}0 6000")
    values = bench.poll()
    assert values["temperature"] == pytest.approx(25.08, abs=0.005)
    assert values["pressure"] == pytest.approx(1006.5327, abs=0.001)


@pytest.mark.parametrize(("celsius", "hpa", "percent"), [(-40, 300, 0), (-0.5, 950, 80), (85, 1100, 100)])
def test_the_whole_range(celsius, hpa, percent):
    inputs = {"temperature": celsius, "pressure": hpa, "humidity": percent}
    assert sensor("bme280", **inputs).poll() == pytest.approx(inputs, abs=0.02)


@pytest.mark.parametrize(("raw", "percent"), [("0000", 0), ("ffff", 100)])
def test_humidity_stays_a_percentage(raw, percent):
    bench = sensor("bme280")
    answer_with(bench, f"00 54 a0 00 655ac0 7eed00 {raw}")
    assert bench.poll()["humidity"] == percent


@pytest.mark.parametrize("trimming", [{"H3": 200}, {"H4": -37}, {"H5": -45}, {"H6": -30}])
def test_every_humidity_coefficient_counts_with_its_sign(trimming, monkeypatch):
    for name, value in trimming.items():
        monkeypatch.setattr(bme280, name, value)
    assert sensor("bme280", temperature=60, humidity=70).poll()["humidity"] == pytest.approx(70, abs=0.02)


def test_a_bmp280_sold_as_a_bme280_is_named():
    bench = Bench("bme280")
    bench.model.memory[0xD0] = 0x58
    with pytest.raises(BusFault, match="Use type: bmp280"):
        bench.start()


def test_a_damaged_calibration_is_not_kept():
    bench = Bench("bmp280")
    before_transfer(bench, 3, lambda: answer_with(bench, "70 6b 43 67 18 fd"))
    with pytest.raises(BusFault, match="calibration differs"):
        bench.start()


def test_a_power_dip_shows_in_the_next_check():
    bench = sensor("bme280")
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.chip.check()
