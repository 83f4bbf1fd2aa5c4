"""Sensors through each adapter's real bytes, which differ in how they probe and join a write to a read."""

import pytest

from adapters.catalogue import TYPES
from tests.adapters.rig import rig
from tests.devices.bench import Bench

ADAFRUIT = {"driver": "adafruit_sht4x.SHT4x", "channels": {"temperature": {}}}
SENSORS = {kind: {} for kind in ("mcp9808", "bme280", "sht3x", "sht4x", "aht20", "bh1750", "ina226", "scd4x")}


@pytest.mark.parametrize("adapter", TYPES)
@pytest.mark.parametrize(("kind", "options"), [*SENSORS.items(), ("circuitpython", ADAFRUIT)])
def test_a_sensor_is_read(adapter, kind, options):
    bench = Bench(kind, options)
    if kind == "circuitpython":  # its driver sleeps in real time
        bench.model.slowness = 0
    with rig(adapter) as hardware:
        hardware.firmware.bus.attach(bench.address, bench.model)
        bench.bus = hardware.driver
        bench.restart()
        values = bench.recover()
    name = next(iter(bench.model.inputs))
    assert values[name] == pytest.approx(bench.model.inputs[name], rel=0.002)
