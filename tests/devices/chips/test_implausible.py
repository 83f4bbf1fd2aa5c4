"""What a sensor cannot have measured never becomes a value. The ranges are those of the data sheets."""

import pytest

from adapters.errors import AdapterError, BusFault, ImplausibleReading
from devices.channel import Role
from tests.bridge.config.configs import loaded, problem, with_devices
from tests.devices.bench import Bench
from tests.devices.sensors import answer_with, sensor

SENSORS = [
    "lm75",
    "lm75b",
    "mcp9808",
    "bmp280",
    "bme280",
    "sht3x",
    "sht4x",
    "aht20",
    "scd4x",
    "ina219",
    "ina226",
]
BOSCH = "00 54 a0 00"
"""The status and the settings, which are read with the values."""


@pytest.mark.parametrize(
    ("kind", "name", "last", "beyond"),
    [
        *[(kind, "temperature", -55, -55.5) for kind in ("lm75", "lm75b")],
        ("lm75", "temperature", 125, 125.5),
        ("lm75b", "temperature", 127, 127.125),
        *[
            (kind, "temperature", -40, -40.1)
            for kind in ("mcp9808", "bmp280", "bme280", "sht3x", "sht4x", "aht20")
        ],
        *[(kind, "temperature", 125, 125.1) for kind in ("mcp9808", "sht3x", "sht4x")],
        *[(kind, "temperature", 85, 85.1) for kind in ("bmp280", "bme280")],
        ("bmp280", "pressure", 300, 299.9),
        ("bme280", "pressure", 1100, 1100.1),
        ("aht21", "temperature", 120, 120.1),
        ("scd4x", "temperature", -10, -10.1),
        ("scd4x", "temperature", 60, 60.1),
        ("scd4x", "carbon_dioxide", 40_000, 40_001),
    ],
)
def test_a_range_ends_where_the_data_sheet_says(kind, name, last, beyond):
    bench = sensor(kind, **{name: beyond})
    with pytest.raises(ImplausibleReading, match=f"{name} reads"):
        bench.poll()
    bench.model.apply(name, last)
    assert bench.poll()[name] == pytest.approx(last, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "replies"),
    [
        ("bmp280", [f"{BOSCH} 000000 000000 0000"]),
        ("bmp280", [f"{BOSCH} ffffff ffffff 0000"]),
        ("bmp280", [f"{BOSCH} 800000 800000 0000"]),
        ("bmp280", [f"{BOSCH} 800000 7eed00 0000"]),
        ("bmp280", [f"{BOSCH} 655ac0 800000 0000"]),
        ("bme280", [f"{BOSCH} 655ac0 7eed00 8000"]),
        ("mcp9808", ["ffff"]),
        ("mcp9808", ["0000", "0000"]),
        *[(kind, [word]) for kind in ("lm75", "lm75b") for word in ("0000", "ffff", "8000")],
        *[(kind, [2 * word]) for kind in ("sht3x", "sht4x") for word in ("000081", "ffffac")],
        ("ina219", ["7d01"]),
        ("ina219", ["0000", "0000"]),
        ("ina219", ["0000", "fffa"]),
        ("ina219", ["0000", "5d9b"]),
        ("ina226", ["0000", "8000"]),
        ("bh1750", ["ffff"] * 5),
    ],
)
def test_a_pattern_that_is_no_measurement_is_dropped(kind, replies):
    bench = sensor(kind)
    right = bench.poll()
    answer_with(bench, *replies)
    with pytest.raises(ImplausibleReading):
        bench.poll()
    assert bench.poll() == right


@pytest.mark.parametrize(
    ("kind", "byte"),
    [*((kind, byte) for kind in [*SENSORS, "ads1115", "mcp3424"] for byte in (0, 0xFF)), ("bh1750", 0xFF)],
)
def test_a_chip_that_sends_only_zeros_or_ones_gives_no_value_even_after_a_new_set_up(kind, byte):
    """Zeros from a BH1750 are darkness."""
    bench = sensor(kind)
    bench.poll()
    bench.model.send = lambda: byte
    with pytest.raises(AdapterError):
        bench.poll()
    with pytest.raises(AdapterError):
        bench.start()
        bench.poll()


def test_a_temperature_may_drift_to_the_bmp280s_mark_for_no_measurement():
    bench = sensor("bmp280", temperature=26.4)
    bench.poll()
    answer_with(bench, f"{BOSCH} 655ac0 800000 0000", f"{BOSCH} 800000 800000 0000")
    assert bench.poll()["temperature"] == pytest.approx(26.46, abs=0.005)
    with pytest.raises(ImplausibleReading):
        bench.poll()


def test_a_wrong_drop_across_the_shunt_spoils_the_current():
    bench = sensor("ina219", uses={"current": Role.ANALOG_IN})
    answer_with(bench, "8000")
    with pytest.raises(ImplausibleReading, match="shunt_voltage"):
        bench.poll()


def test_an_mcp3424_is_believed_at_its_rail_but_not_with_a_sign_that_disagrees():
    bench = sensor("mcp3424", {"resolution": 12}, {"ch1": Role.ANALOG_IN}, ch1=-5)
    assert bench.poll() == {"ch1": -2.048}
    bench.bus.damage = lambda data: bytes([data[0] ^ 0x80]) + data[1:] if data else data
    with pytest.raises(ImplausibleReading):
        bench.poll()


def test_a_repeat_meets_the_next_conversion():
    bench = sensor("lm75", temperature=-100)
    began = bench.clock()
    with pytest.raises(BusFault):
        bench.poll()
    assert bench.clock() - began >= 0.299


def test_a_described_register_has_its_range_after_scale_and_offset():
    level = {"register": "0x10", "scale": "0.1", "offset": "-5", "unit": "m", "valid": ["0", "5.3"]}
    bench = Bench("registers", {"channels": {"level": level}})
    bench.start()
    for count, metres in ((50, 0), (103, 5.3)):
        bench.bus.write(bench.address, bytes([0x10, count]))
        assert bench.poll() == pytest.approx({"level": metres})
    for count in (49, 104):
        bench.bus.write(bench.address, bytes([0x10, count]))
        for _ in range(2):
            with pytest.raises(ImplausibleReading, match=r"only 0 to 5\.3 m is valid"):
                bench.poll()


@pytest.mark.parametrize("keys", ["writable: true", "digital: true, mask: 1"])
def test_only_an_analog_input_takes_a_range(keys):
    channels = f"{{one: {{register: 1, valid: [0, 1], {keys}}}}}"
    text = with_devices(f"chip: {{type: registers, adapter: cellar, address: 0x48, channels: {channels}}}")
    assert "only an analog input" in str(problem(text))


@pytest.mark.parametrize(
    ("kind", "address", "channel", "enough", "too_short"),
    [("lm75", 0x48, "temperature", "300ms", "50ms"), ("aht20", 0x38, "humidity", "2s", "1900ms")],
)
def test_an_interval_that_spoils_the_readings_gets_a_warning(kind, address, channel, enough, too_short):
    def warnings(interval):
        entities = f"{{one: {{type: sensor, channel: {channel}, interval: {interval}}}}}"
        device = f"chip: {{type: {kind}, adapter: cellar, address: {address}, entities: {entities}}}"
        return [str(warning) for warning in loaded(with_devices(device)).warnings]

    assert warnings(enough) == []
    (warning,) = warnings(too_short)
    assert "interval" in warning
    assert "read so often" in warning
