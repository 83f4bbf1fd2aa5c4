"""Adafruit's drivers for expanders and converters run against our models, and agree with our drivers."""

import importlib

import pytest
from adafruit_24lc32 import EEPROM_I2C
from adafruit_ads1x15.analog_in import AnalogIn
from adafruit_mcp3421.mcp3421 import MCP3421
from adafruit_mcp4725 import MCP4725
from adafruit_pca9685 import PCA9685
from adafruit_pcf8574 import PCF8574
from adafruit_pcf8591.pcf8591 import PCF8591
from adafruit_tca9548a import TCA9548A

from adapters.i2c import finish
from adapters.shims import BusioI2c
from devices.channel import Role, Use
from devices.kit.eeprom import Eeprom
from devices.simulated.eeprom import EepromModel
from devices.simulated.model import make_model
from tests.devices.bench import Bench, DirectBus


def theirs(module, bench, **options):
    driver = getattr(importlib.import_module(f"adafruit_{module}"), module.split(".")[-1].upper())
    return driver(BusioI2c(bench.bus), address=bench.address, **options)


@pytest.mark.parametrize(
    "module", ["pcf8574", "pcf8575", "pca9554", "mcp230xx.mcp23008", "mcp230xx.mcp23017"]
)
def test_expanders(module):
    kind = module.split(".")[-1]
    first, second, *_, last = names = list(Bench(kind).channels)
    bench = Bench(kind, uses={first: Role.DIGITAL_OUT, last: Role.DIGITAL_OUT, second: Role.DIGITAL_IN})
    chip = theirs(module, bench)
    top, button = chip.get_pin(len(names) - 1), chip.get_pin(1)
    button.switch_to_input(pull=importlib.import_module("digitalio").Pull.UP)
    for level in (True, False):
        top.switch_to_output(level)
        assert bench.chip.recall()[last] is bench.model.output(last) is level
    bench.start()
    for level in (True, False):
        bench.model.apply(second, level)
        bench.chip.write({first: not level})
        assert button.value == bench.poll()[second] == level
        assert chip.get_pin(0).value != level


def test_pcf8591():
    bench = Bench("pcf8591", {"vref": 2.56})
    bench.model.inputs.update(ain0=0.1, ain1=0.9, ain2=1.7, ain3=3)
    chip = PCF8591(BusioI2c(bench.bus))
    assert [chip.read(n) / 100 for n in range(4)] == pytest.approx(list(bench.poll().values()))
    chip.dac_enabled = True
    chip.write(77)
    assert bench.model.output("aout") == bench.chip.write({"aout": 0.77})["aout"]


@pytest.mark.parametrize("kind", ["ads1115", "ads1015"])
@pytest.mark.parametrize(("gain", "full_scale"), [(2 / 3, 6.144), (2, 2.048), (16, 0.256)])
def test_ads(kind, gain, full_scale):
    pins = {f"ain{n}": (n,) for n in range(4)} | {f"ain{a}_ain{b}": (a, b) for a, b in [(0, 1), (1, 3)]}
    bench = Bench(kind, {"full_scale": full_scale}, dict.fromkeys(pins, Role.ANALOG_IN))
    bench.model.inputs.update(ain0=0.1, ain1=0.22, ain2=1.7, ain3=3)
    ours = bench.poll()
    bench.model.slowness = 0
    chip = theirs(f"ads1x15.{kind}", bench, gain=gain)
    assert {name: AnalogIn(chip, *pair).voltage for name, pair in pins.items()} == pytest.approx(ours)


@pytest.mark.parametrize(("bits", "gain"), [(12, 1), (14, 2), (16, 4), (18, 8)])
def test_the_mcp3421_is_the_mcp3424s_first_channel(bits, gain):
    bench = Bench("mcp3424", {"resolution": bits, "gain": gain})
    bench.model.apply("ch1", -0.1234)
    chip = MCP3421(BusioI2c(bench.bus))
    chip.gain, chip.resolution = gain, bits
    bench.clock.advance(1)
    code = chip.read()
    bench.start()
    assert code * 4.096 / 2**bits / gain == pytest.approx(bench.poll()["ch1"])


def test_mcp4725():
    bench = Bench("mcp4725", {"vref": 4.096})
    chip = MCP4725(BusioI2c(bench.bus), address=0x60)
    chip.raw_value = 1234
    chip.save_to_eeprom()
    assert (bench.model.eeprom, bench.model.eeprom_writes) == ((0, 1234), 1)
    assert bench.start() == {"aout": pytest.approx(1.234)}
    bench.chip.write({"aout": 3.21})
    assert chip.raw_value == 3210


def test_pca9685():
    bench = Bench("pca9685", {"frequency": "50Hz"}, {"led9": Use(Role.ANALOG_OUT)})
    chip = PCA9685(BusioI2c(bench.bus))
    chip.frequency = 50
    chip.channels[9].duty_cycle = 0x4000
    bench.model.history.clear()
    assert bench.start() == {"led9": 25}
    assert not bench.model.history
    for percent, duty_cycle in [(0, 0), (75, 0xC000), (100, 0xFFFF)]:
        bench.chip.write({"led9": percent})
        assert chip.channels[9].duty_cycle == duty_cycle


def test_tca9548a():
    bench = Bench("tca9548a")
    for number, bus in enumerate(bench.model.buses):
        bus.attach(0x20, make_model("pcf8574"))
        bench.chip.bus(number).write(0x20, bytes([number]))
    switch = TCA9548A(BusioI2c(bench.bus))
    assert [PCF8574(switch[number]).read_gpio() for number in range(8)] == list(range(8))


def test_24lc32():
    bus, model = DirectBus(), EepromModel("24c32")
    model.write_time = 0
    model.attach(bus.wires, 0x50)
    ours, chip = Eeprom(bus, 0x50, "24c32"), EEPROM_I2C(BusioI2c(bus))
    chip[0x123:0x126] = b"abc"
    finish(ours.write(b"xyz", 0xF1F))
    assert (finish(ours.read(0x123, 3)), chip[0xF1F:0xF22]) == (b"abc", b"xyz")
