import pytest

from adapters.errors import SettingsLost
from tests.devices.bench import Bench


@pytest.mark.parametrize(("volts", "sent"), [(0, "0000"), (0.0012, "0001"), (2.048, "0800"), (4.096, "0fff")])
def test_a_value_is_one_fast_write_that_spares_the_eeprom(volts, sent):
    bench = Bench("mcp4725", {"vref": 4.096})
    assert bench.start({"aout": volts}) == {"aout": pytest.approx(int(sent, 16) / 1000)}
    assert bytes(byte for _, byte in bench.bus.wires.written).hex() == sent
    assert bench.model.eeprom_writes == 0


def test_with_nothing_stored_the_output_is_read_back_and_left_alone():
    bench = Bench("mcp4725")
    assert bench.start() == {"aout": 2.5}
    assert not bench.bus.wires.written


def test_a_powered_down_output_floats_until_its_first_value():
    bench = Bench("mcp4725")
    bench.bus.write(0x60, b"\x18\x00")
    assert bench.chip.recall() == {"aout": None}
    assert bench.start() == {}
    bench.chip.write({"aout": 1.25})
    assert bench.model.levels("aout") == [2.5, None, 1.25]


def test_falling_back_to_the_eeproms_value_is_noticed():
    bench = Bench("mcp4725")
    bench.start({"aout": 1})
    bench.chip.check()
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.chip.check()
