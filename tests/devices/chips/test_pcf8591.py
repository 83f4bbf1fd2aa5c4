import pytest

from devices.channel import Role
from tests.devices.bench import PLAIN, Bench


def test_a_reading_is_never_the_previous_conversion():
    bench = Bench("pcf8591", {"vref": 2.56}, limits=PLAIN)
    bench.start()
    for turn in range(1000):
        volts = {f"ain{n}": (turn + 64 * n) % 256 / 100 for n in range(4)}
        bench.model.inputs.update(volts)
        assert bench.poll() == pytest.approx(volts)


def test_only_the_span_of_used_inputs_is_read():
    bench = Bench("pcf8591", uses={"ain3": Role.ANALOG_IN, "ain1": Role.ANALOG_IN})
    bench.model.inputs.update(ain0=1, ain1=2.5, ain2=3, ain3=9)
    assert bench.poll() == {"ain1": 2.5, "ain3": 5 * 255 / 256}
    assert bench.bus.transfers == [(0x48, b"\x45", 4)]


@pytest.mark.parametrize(("asked", "code"), [(0, 0), (2.5, 0x80), (1, 51), (5, 0xFF)])
def test_the_output_is_reported_as_it_was_rounded(asked, code):
    bench = Bench("pcf8591")
    assert bench.start({"aout": asked}) == {"aout": 5 * code / 256}
    assert bench.model.dac == code


@pytest.mark.parametrize("uses", [None, {"ain0": Role.ANALOG_IN}], ids=["nothing stored", "aout unused"])
def test_reading_after_a_restart_leaves_the_output_where_it_is(uses):
    bench = Bench("pcf8591", uses=uses)
    bench.bus.write(0x48, b"\x40\x80")
    assert bench.restart() == {}
    bench.recover()
    assert bench.model.levels("aout") == [None, 2.5]


@pytest.mark.parametrize("notice", [Bench.poll, lambda bench: bench.chip.check()], ids=["poll", "check"])
def test_the_output_returns_after_a_power_dip(notice):
    bench = Bench("pcf8591")
    bench.start({"aout": 2.5})
    bench.model.power_cycle()
    notice(bench)
    assert bench.model.levels("aout") == [None, 2.5, None, 2.5]
