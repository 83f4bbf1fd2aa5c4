import pytest
import voluptuous as vol
from hypothesis import given
from hypothesis import strategies as st

from adapters.errors import NoAcknowledge, SettingsLost
from devices.channel import Quantity, Role, Use
from devices.simulated.model import make_model
from tests.devices.bench import Bench

LEVEL = {"level": {"register": "0x10"}}
RELAY = {"register": "2", "digital": "true", "writable": "true"}


def described(channels, uses=None, **options):
    return Bench("registers", {"channels": channels, **options}, uses)


def reads(bench):
    bench.start()
    bench.bus.transfers.clear()
    bench.poll()
    return [(written.hex(), count) for _, written, count in bench.bus.transfers]


@pytest.mark.parametrize(
    ("channel", "data", "value"),
    [
        ({}, "ff", 255),
        ({"signed": "yes"}, "80", -128),
        ({"width": "2"}, "1234", 0x1234),
        ({"width": "2", "byte_order": "little"}, "1234", 0x3412),
        ({"width": "3", "signed": "true"}, "fffffe", -2),
        ({"width": "4"}, "ffffffff", 2**32 - 1),
        ({"width": "2", "signed": "true", "mask": "0xfff0", "scale": "0.0625"}, "e70f", -25),
        ({"mask": "0x70", "signed": "true"}, "bf", 3),
        ({"scale": "-0,5", "offset": "10"}, "04", 8),
        ({"mask": "0x04", "digital": "true"}, "fb", False),
    ],
)
def test_bytes_become_a_value(channel, data, value):
    bench = described({"x": {"register": "0x10", **channel}})
    bench.bus.write(bench.address, bytes.fromhex("10" + data))
    bench.start()
    assert bench.poll() == {"x": value}


@given(st.data(), st.integers(1, 4), st.booleans(), st.sampled_from(["big", "little"]))
def test_driver_and_model_agree_on_any_field(data, width, signed, order):
    shift = data.draw(st.integers(0, 8 * width - 1))
    size = data.draw(st.integers(1, 8 * width - shift))
    value = data.draw(st.integers(0, 2**size - 1)) - signed * 2 ** (size - 1)
    field = {"width": width, "signed": signed, "byte_order": order, "mask": 2**size - 1 << shift}
    bench = described({"x": {"register": 0, **field}, "y": {"register": 8, "writable": True, **field}})
    bench.model.apply("x", value)
    assert bench.start({"y": value}) == {"y": value}
    assert bench.model.output("y") == value
    assert bench.poll() == {"x": value}


def test_neighbours_are_read_together_and_gaps_never():
    channels = {
        "c": {"register": 3},
        "a": {"register": 0, "width": 2},
        "b": {"register": 2},
        "d": {"register": 5},
    }
    assert reads(described(channels)) == [("00", 4), ("05", 1)]
    assert reads(described(channels, dict.fromkeys("ac", Role.ANALOG_IN))) == [("00", 2), ("03", 1)]


def test_a_long_run_is_split_between_two_registers():
    assert reads(described({f"r{n}": {"register": 3 * n, "width": 3} for n in range(6)})) == [
        ("00", 15),
        ("0f", 3),
    ]


def test_word_registers_are_read_one_by_one():
    channels = {"shunt": {"register": 1, "width": 2}, "bus": {"register": 2, "width": 2, "mask": "0xfff8"}}
    bench = described(channels, auto_increment="false")
    bench.bus.wires.attach(bench.address, make_model("ina219"))
    assert reads(bench) == [("01", 2), ("02", 2)]
    assert bench.poll() == {"shunt": 2500, "bus": 3000}


def test_a_register_may_have_a_two_byte_address():
    bench = described({"x": {"register": "0x010f"}}, pointer_width="2")
    bench.model.apply("x", 234)
    assert reads(bench) == [("010f", 1)]
    assert bench.poll() == {"x": 234}


def test_setup_runs_in_order_with_its_waits():
    bench = described(
        LEVEL, setup=[{"write": "7f 80", "wait": "2s", "once": "yes"}, {"write": ["0x01", "96"]}]
    )
    began = bench.clock()
    bench.start()
    assert [data for _, data, count in bench.bus.transfers if not count] == [b"\x7f\x80", b"\x01\x60"]
    assert bench.clock() - began == 2
    assert (bench.address, b"\x7f", 1) not in bench.bus.transfers


def test_a_chip_that_lost_its_setup_gives_no_value_until_it_is_healed():
    bench = described(LEVEL, setup=[{"write": "01 60"}])
    bench.start()
    bench.model.power_cycle()
    for call in (bench.poll, bench.chip.check):
        with pytest.raises(SettingsLost, match="0x01"):
            call()
    bench.recover()
    assert bench.model.cells[1, 0] == 0x60


def test_setup_that_cannot_be_read_back_is_repeated():
    bench = described(LEVEL, setup=[{"write": "fe", "once": "true"}, {"write": "01 60"}])
    bench.bus.wires.attach(bench.address, chip := make_model("raw"))
    bench.start()
    chip.power_cycle()
    bench.chip.check()
    assert list(chip.received) == [b"\x01\x60"]


def test_an_output_is_rounded_and_limited():
    bench = described(
        {"dac": {"register": 4, "width": 2, "mask": "0x0ffc", "scale": "0.01", "writable": "on"}}
    )
    bench.start()
    assert (bench.channels["dac"].low, bench.channels["dac"].high) == (0, pytest.approx(10.23))
    assert bench.chip.write({"dac": 2.554}) == pytest.approx({"dac": 2.55})
    assert (bench.model.cells[4, 0], bench.model.cells[5, 0]) == (0x03, 0xFC)
    assert bench.chip.write({"dac": 99}) == pytest.approx({"dac": 10.23})


def test_outputs_share_one_write_and_keep_the_other_bits():
    bench = described({"a": {**RELAY, "mask": 1}, "b": {**RELAY, "mask": 2}})
    bench.model.cells[2, 0] = 0xF1
    assert bench.start() == {"a": True, "b": False}
    bench.chip.write({"a": False, "b": True})
    assert [data for _, data, count in bench.bus.transfers if not count] == [b"\x02\xf2"]


def test_outputs_get_their_level_before_the_setup_and_survive_a_restart():
    bench = described({"a": {**RELAY, "mask": 1}}, setup=[{"write": "03 ff"}])
    bench.start({"a": True})
    assert [data for _, data, count in bench.bus.transfers if not count][:2] == [b"\x02\x01", b"\x03\xff"]
    assert bench.restart() == {"a": True}
    assert bench.model.levels("a") == [False, True]


def test_a_dropped_output_is_noticed():
    bench = described({"a": {**RELAY, "mask": 1}})
    bench.start({"a": True})
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.chip.check()


def test_write_only_outputs_start_off_and_are_written_again():
    blind = {**RELAY, "readable": "no", "other_bits": "0x80"}
    uses = {"a": Role.DIGITAL_OUT, "b": Use(Role.DIGITAL_OUT, inverted=True)}
    bench = described({"a": {**blind, "mask": 1}, "b": {**blind, "mask": 2}}, uses)
    assert bench.start() == {}
    assert bench.chip.write({"a": True}) == {"a": True, "b": True}
    bench.model.power_cycle()
    bench.chip.check()
    assert bench.model.cells[2, 0] == 0x83


def test_a_missing_chip_is_noticed():
    bench = described(LEVEL)
    bench.start()
    bench.bus.wires.detach(bench.address)
    with pytest.raises(NoAcknowledge):
        bench.chip.check()


def test_quantity_unit_and_needs_are_passed_on():
    bench = described({"x": {"register": 0, "quantity": "pressure", "unit": "Pa"}}, needs=["repeated_start"])
    assert bench.channels["x"].quantity == Quantity("pressure", "Pa")
    assert bench.driver.needs(bench.settings) == ("repeated_start",)


@pytest.mark.parametrize(
    ("channel", "words"),
    [
        ({"register": "0x100"}, "pointer_width: 2"),
        ({"mask": "0x100"}, "Raise width"),
        ({"mask": "0x05"}, "has a gap"),
        ({"digital": "true"}, "one bit"),
        ({"scale": "0"}, "scale of 0"),
        ({"readable": "false"}, "neither"),
        ({"register": 2, "writable": "true"}, "same bits as a"),
        ({"register": 2, "writable": "true", "mask": 2, "width": 2}, "same width"),
        ({"register": 9, "writable": "true"}, "setup writes its register"),
    ],
)
def test_a_description_that_makes_no_sense_is_refused(channel, words):
    bench = described(
        {"a": {**RELAY, "mask": 1}, "x": {"register": 0, **channel}}, setup=[{"write": "08 00 00"}]
    )
    (finding,) = bench.driver.review(bench.settings, bench.uses)
    assert finding.fatal
    assert finding.message.startswith("x: ")
    assert words in finding.message


@pytest.mark.parametrize(
    ("channels", "path"),
    [
        ({"x": {"register": "0", "scale": "1/16"}}, ["x", "scale"]),
        ({"x": {"width": "2"}}, ["x", "register"]),
        ({"a/b": {"register": "0"}}, ["a/b"]),
    ],
)
def test_a_wrong_option_is_reported_with_its_path(channels, path):
    with pytest.raises(vol.Invalid) as raised:
        described(channels)
    assert raised.value.path == ["channels", *path]
