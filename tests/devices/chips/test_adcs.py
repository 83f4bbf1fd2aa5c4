"""The converters that take their time: ADS1115, ADS1015 and MCP3424."""

import random

import pytest

from adapters.errors import BusFault, SettingsLost
from adapters.simulated.bus import Target
from devices.channel import Role
from tests.devices.bench import PLAIN, Bench

every_adc = pytest.mark.parametrize("kind", ["ads1115", "ads1015", "mcp3424"])


def four_voltages(kind):
    bench = Bench(kind, limits=PLAIN)
    volts = dict(zip(bench.uses, (0.3, 0.9, 1.5, 1.8), strict=True))
    bench.model.inputs.update(volts)
    bench.start()
    return bench, pytest.approx(volts)


@every_adc
def test_four_voltages_never_swap_with_slow_and_abandoned_conversions(kind):
    bench, volts = four_voltages(kind)
    chance = random.Random(1)
    for _ in range(1000):
        bench.model.slowness = chance.uniform(0.9, 3)
        if chance.random() < 0.3:
            next(chance.choice(bench.chip.polls()).read())
            bench.clock.advance(chance.choice([0, 1]))
            if chance.random() < 0.5:
                bench.restart()
        assert bench.poll() == volts


@every_adc
def test_a_conversion_that_never_ends_is_a_fault(kind):
    bench, _ = four_voltages(kind)
    bench.model.slowness = 1e9
    with pytest.raises(BusFault, match="has not ended"):
        bench.poll()


@every_adc
def test_a_dip_during_a_conversion_gives_no_value(kind):
    bench, volts = four_voltages(kind)
    steps = bench.chip.polls()[0].read()
    next(steps)
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.clock.run(steps)
    assert bench.recover() == volts


@pytest.mark.parametrize("transfers", [1, 2])
def test_an_ads1115_dip_is_noticed_even_with_the_settings_nearest_to_power_up(transfers):
    bench = Bench("ads1115", {"full_scale": 2.048}, {"ain0_ain1": Role.ANALOG_IN})
    bench.model.apply("ain0", 1)
    bench.start()
    bench.bus.transfers.clear()
    bench.bus.after = lambda: len(bench.bus.transfers) == transfers and bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.poll()


@every_adc
def test_another_kind_of_chip_is_refused_and_one_damaged_reply_is_not(kind):
    bench, _ = four_voltages(kind)
    bench.bus.flip(0x01)
    bench.restart()
    bench.bus.wires.attach(bench.address, Target())
    with pytest.raises(BusFault, match="Is it really"):
        bench.restart()


@pytest.mark.parametrize(
    ("kind", "volts", "code", "reading"),
    [
        ("ads1115", 3, "7fff", 2.048 * 32767 / 32768),
        ("ads1115", 62.5e-6, "0001", 62.5e-6),
        ("ads1115", 0, "0000", 0),
        ("ads1115", -62.5e-6, "ffff", -62.5e-6),
        ("ads1115", -3, "8000", -2.048),
        ("ads1015", 3, "7ff0", 2.047),
        ("ads1015", 0.001, "0010", 0.001),
        ("ads1015", -0.001, "fff0", -0.001),
        ("ads1015", -3, "8000", -2.048),
    ],
)
def test_the_ads_table_of_ideal_output_codes(kind, volts, code, reading):
    bench = Bench(kind, {"full_scale": 2}, {"ain2_ain3": Role.ANALOG_IN})
    bench.model.inputs.update(ain2=max(volts, 0), ain3=max(-volts, 0))
    assert bench.poll() == {"ain2_ain3": pytest.approx(reading)}
    assert bench.bus.write_read(0x48, b"\x00", 2).hex() == code


@pytest.mark.parametrize(("asked", "chosen"), [(5, 6.144), (3.3, 4.096), (1.024, 1.024), (0.1, 0.256)])
def test_the_smallest_ads_range_that_covers_full_scale_is_used(asked, chosen):
    bench = Bench("ads1115", {"full_scale": asked, "sample_rate": 860})
    bench.model.apply("ain0", 9)
    assert bench.poll()["ain0"] == pytest.approx(chosen * 32767 / 32768)


@pytest.mark.parametrize(
    ("bits", "gain", "volts", "data", "reading"),
    [
        (18, 1, 63751 * 15.625e-6, "00f907", 0.996109375),  # from the evaluation board's guide
        (18, 1, 3, "01ffff", 2.048 - 15.625e-6),
        (18, 1, -3, "fe0000", -2.048),
        (18, 8, -15.625e-6 / 8, "ffffff", -15.625e-6 / 8),
        (16, 2, 3, "7fff", 1.024 - 31.25e-6),
        (14, 4, -3, "e000", -0.512),
        (12, 1, -0.002, "fffe", -0.002),
    ],
)
def test_mcp3424_codes(bits, gain, volts, data, reading):
    bench = Bench("mcp3424", {"resolution": bits, "gain": gain}, {"ch3": Role.ANALOG_IN})
    bench.model.apply("ch3", volts)
    assert bench.poll() == {"ch3": pytest.approx(reading)}
    assert bench.bus.read(0x68, len(data) // 2).hex() == data
