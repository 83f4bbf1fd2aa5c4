import pytest

from adapters.errors import BusFault
from adapters.simulated.bus import Target
from devices.channel import Role
from tests.devices.bench import Bench


def test_an_active_input_is_a_low_pin_and_reads_true():
    bench = Bench("horter_digital_in")
    bench.start()
    bench.model.apply("in2", True)
    assert bench.bus.read(0x20, 1) == b"\xfb"
    assert [name for name, active in bench.poll().items() if active] == ["in2"]


def test_an_active_output_is_a_low_pin():
    bench = Bench("horter_digital_out")
    assert not any(bench.start().values())
    assert bench.model.latch == 0xFF
    bench.chip.write({"out0": True})
    assert bench.model.latch == 0xFE
    assert bench.chip.recall()["out0"] is True


def test_an_unused_output_stays_on():
    bench = Bench("horter_digital_out", uses={"out0": Role.DIGITAL_OUT})
    bench.bus.write(0x20, b"\x7f")
    bench.start({"out0": True})
    assert bench.model.latch == 0x7E


def test_analog_inputs_are_low_high_pairs_after_the_pointer():
    bench = Bench("horter_i2hae", {"full_scale": 10.23})
    volts = {"ain0": 0, "ain1": 0.01, "ain2": 2.56, "ain3": 5, "ain4": 10.23}
    bench.model.inputs.update(volts)
    assert bench.poll() == pytest.approx(volts)
    assert bench.bus.write_read(0x08, b"\x00", 11).hex(" ") == "00 00 00 01 00 00 01 f4 01 ff 03"


def test_a_reading_past_ten_bits_is_no_value():
    bench = Bench("horter_i2hae")
    bench.bus.wires.attach(0x08, Target())
    with pytest.raises(BusFault, match="10-bit"):
        bench.poll()


@pytest.mark.parametrize(("volts", "sent"), [(0, "020000"), (5, "02f401"), (10.23, "02ff03")])
def test_an_analog_output_is_channel_low_high(volts, sent):
    bench = Bench("horter_i2haa")
    assert bench.start({"aout2": volts}) == {"aout2": volts}
    bench.chip.check()
    assert [written.hex() for _, written, _ in bench.bus.transfers if written] == [sent, sent]
