import pytest

from devices.channel import Role, Use
from tests.devices.bench import PLAIN, ROOMY, Bench


@pytest.mark.parametrize(("frequency", "prescale"), [("200Hz", 0x1E), ("1526Hz", 0x03), ("50Hz", 0x79)])
def test_prescale_values(frequency, prescale):
    bench = Bench("pca9685", {"frequency": frequency})
    bench.start()
    assert bench.model.registers[0xFE] == prescale


@pytest.mark.parametrize(
    ("percent", "registers"), [(0, "00000010"), (20, "00003303"), (99.97, "0000ff0f"), (100, "00100000")]
)
def test_duty_cycles(percent, registers):
    bench = Bench("pca9685")
    held = bench.start({"led15": percent})["led15"]
    assert held == bench.model.output("led15") == pytest.approx(percent, abs=0.013)
    assert bench.model.registers[0x42:0x46].hex() == registers


@pytest.mark.parametrize("mode", [0x01, 0x21], ids=["no auto-increment", "auto-increment"])
@pytest.mark.parametrize(("on", "off", "percent"), [(0x199, 0x4CC, 20), (0xE65, 0xCCB, 90)])
def test_the_data_sheets_delayed_pulses_are_recalled_without_a_write(mode, on, off, percent):
    bench = Bench("pca9685", uses={"led0": Role.ANALOG_OUT})
    bench.model.registers[0] = mode
    bench.model.registers[6:10] = on.to_bytes(2, "little") + off.to_bytes(2, "little")
    assert bench.chip.recall() == {"led0": pytest.approx(percent, abs=0.02)}
    assert all(len(written) == 1 for _, written, _ in bench.bus.transfers)


def test_a_digital_output_is_fully_on_or_off():
    bench = Bench("pca9685", uses={"led3": Role.DIGITAL_OUT})
    assert bench.start()["led3"] is False
    assert bench.chip.write({"led3": True})["led3"] is True
    bench.chip.write({"led3": False})
    assert bench.model.levels("led3") == [0, 100, 0]


@pytest.mark.parametrize(("limits", "writes"), [(ROOMY, 1), (PLAIN, 3)])
def test_a_write_passes_over_unused_outputs_in_as_few_transfers_as_fit(limits, writes):
    bench = Bench("pca9685", limits=limits)
    bench.start({"led7": 25})
    bench.uses = dict.fromkeys(["led0", "led15"], Use(Role.ANALOG_OUT))
    bench.restart()
    bench.bus.transfers.clear()
    bench.chip.write({"led0": 50, "led15": 75})
    assert len(bench.bus.transfers) == writes
    assert [bench.model.levels(f"led{n}") for n in (0, 7, 15)] == [[0, 50], [0, 25], [0, 75]]


def test_outputs_resume_after_a_change_of_frequency():
    bench = Bench("pca9685")
    bench.start({"led1": 25})
    bench.settings["frequency"] = 1000
    assert bench.restart()["led1"] == bench.model.output("led1") == 25
    assert bench.model.frequency == pytest.approx(1000, rel=0.02)


def test_waking_does_not_bring_back_old_values():
    bench = Bench("pca9685")
    bench.start({"led1": 25})
    bench.bus.write(0x40, b"\x00\x30")
    assert bench.restart()["led1"] == 0
    assert bench.model.levels("led1") == [0, 25, 0]


def test_the_chip_gives_up_the_all_call_address_and_can_be_open_drain():
    bench = Bench("pca9685", {"open_drain": True})
    bench.start()
    assert bench.model.registers[:2].hex() == "2000"
