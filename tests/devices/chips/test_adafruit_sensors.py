"""Adafruit's drivers, run against our models, agree with our drivers."""

import time

import adafruit_ahtx0
import adafruit_bh1750
import adafruit_bme280.basic
import adafruit_bmp280
import adafruit_ina219
import adafruit_mcp9808
import adafruit_pct2075
import adafruit_scd4x
import adafruit_sht4x
import adafruit_sht31d
import pytest

from adapters import BusioI2c
from tests.devices.bench import Bench

WITNESSES = {
    "aht20": adafruit_ahtx0.AHTx0,
    "bh1750": adafruit_bh1750.BH1750,
    "bme280": adafruit_bme280.basic.Adafruit_BME280_I2C,
    "bmp280": adafruit_bmp280.Adafruit_BMP280_I2C,
    "ina219": adafruit_ina219.INA219,
    "lm75": adafruit_pct2075.PCT2075,
    "lm75b": adafruit_pct2075.PCT2075,
    "mcp9808": adafruit_mcp9808.MCP9808,
    "scd4x": adafruit_scd4x.SCD4X,
    "sht3x": adafruit_sht31d.SHT31D,
    "sht4x": adafruit_sht4x.SHT4x,
}
THEIR_NAMES = {
    "humidity": "relative_humidity",
    "illuminance": "lux",
    "carbon_dioxide": "CO2",
    "voltage": "bus_voltage",
}
COLD = {"temperature": -8.4, "humidity": 88, "pressure": 870, "illuminance": 5, "carbon_dioxide": 410}
HOT = {"temperature": 58.3, "humidity": 7, "pressure": 1080, "illuminance": 25_000, "carbon_dioxide": 4800}


@pytest.mark.parametrize("kind", WITNESSES)
@pytest.mark.parametrize("inputs", [{**COLD, "current": -1.5}, {**HOT, "current": 2, "voltage": 24}])
def test_adafruits_driver_agrees(kind, inputs, monkeypatch):
    bench = Bench(kind)
    bench.model.inputs.update(inputs)
    bench.start()
    ours = bench.poll()

    bench.model.power_cycle()
    bench.clock.advance(0.04)
    for module in (time, adafruit_bh1750, adafruit_bmp280, adafruit_bme280.basic):
        monkeypatch.setattr(module, "sleep", bench.clock.advance)
    witness = WITNESSES[kind](BusioI2c(bench.bus, present=[bench.address]), bench.address)
    if kind == "scd4x":
        witness.start_periodic_measurement()
    bench.clock.advance(6)
    theirs = {name: getattr(witness, THEIR_NAMES.get(name, name)) for name in ours}
    if kind == "ina219":  # milliamperes, and a power without a sign
        theirs["current"] /= 1000
        ours["power"] = abs(ours["power"])
    assert ours == pytest.approx(theirs, abs=0.005)
