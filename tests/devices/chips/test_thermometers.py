"""The LM75 and the MCP9808.

The `lm75` words are the table in ST's STLM75 data sheet, moved to the top of the register. The others are
worked out from the register formats in NXP's and Microchip's.
"""

import pytest

from adapters.errors import SettingsLost
from tests.devices.bench import Bench
from tests.devices.sensors import answer_with, sensor

WORDS = [
    ("lm75", 125, 0x7D00),
    ("lm75", 25, 0x1900),
    ("lm75", 0.5, 0x0080),
    ("lm75", 0, 0x0000),
    ("lm75", -0.5, 0xFF80),
    ("lm75", -25, 0xE700),
    ("lm75", -40, 0xD800),
    ("lm75", -55, 0xC900),
    ("lm75b", 126.875, 0x7EE0),
    ("lm75b", -0.125, 0xFFE0),
    ("lm75b", -54.875, 0xC920),
    ("mcp9808", 25.25, 0xC194),
    ("mcp9808", 125, 0xC7D0),
    ("mcp9808", 0, 0x8000),
    ("mcp9808", -0.0625, 0x3FFF),
    ("mcp9808", -40, 0x3D80),
]


@pytest.mark.parametrize(("kind", "celsius", "word"), WORDS)
def test_a_temperature_has_its_word(kind, celsius, word):
    bench = sensor(kind, temperature=celsius)
    assert bench.poll() == {"temperature": celsius}
    assert bench.model.words[5 if kind == "mcp9808" else 0] == word


def test_the_undefined_bits_of_an_lm75_are_ignored():
    bench = sensor("lm75")
    answer_with(bench, "19 7f")
    assert bench.poll() == {"temperature": 25}


@pytest.mark.parametrize("kind", ["lm75", "lm75b"])
@pytest.mark.parametrize("undefined", [0x0000, 0x007F, 0x5500, 0x8000])
def test_what_an_lm75_holds_before_its_first_conversion_is_no_value(kind, undefined):
    bench = sensor(kind)
    bench.poll()
    bench.model.power_cycle()
    bench.model.words[0] = undefined
    with pytest.raises(SettingsLost):
        bench.poll()
    assert bench.recover() == {"temperature": 21.5}


@pytest.mark.parametrize(("kind", "shutdown"), [("lm75", 0x01), ("mcp9808", 0x0100)])
def test_a_chip_that_was_shut_down_is_woken(kind, shutdown):
    bench = Bench(kind)
    bench.model.words[1] = shutdown
    bench.start()
    assert bench.poll() == {"temperature": 21.5}


def test_a_power_dip_of_an_mcp9808_shows():
    bench = sensor("mcp9808")
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.chip.check()


def test_an_mcp9808_with_another_programs_limits_may_read_all_zeros():
    bench = sensor("mcp9808", temperature=0)
    bench.model.words.update({2: 30 << 4, 4: 50 << 4})
    assert bench.poll() == {"temperature": 0}
    assert bench.model.words[5] == 0


def test_an_lm75_keeps_converting_at_its_shortest_interval_and_not_below():
    bench = sensor("lm75")
    bench.poll()
    bench.model.needs_rest = True
    bench.model.apply("temperature", 30)
    for pause, celsius in [*[(0.05, 21.5)] * 20, (bench.channels["temperature"].shortest_interval, 30)]:
        bench.clock.advance(pause)
        assert bench.poll() == {"temperature": celsius}
