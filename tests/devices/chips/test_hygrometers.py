"""The SHT3x, the SHT4x and the AHT20.

The CRC of 0xBEEF is the example in the SHT3x's data sheet, and the values are worked out from the formulas.
The AHT20's reply was recorded from a real chip.
"""

import pytest

from adapters.errors import BusFault, DamagedReply, SettingsLost
from devices.simulated import aht20
from tests.devices.bench import Bench
from tests.devices.sensors import answer_with, sensor


@pytest.mark.parametrize(
    ("kind", "reply", "celsius", "percent"),
    [
        ("sht3x", "beef92 beef92", 85.52, 74.58),
        ("sht3x", "beef92 000081", 85.52, 0),
        ("sht3x", "beef92 ffffac", 85.52, 100),
        ("sht4x", "beef92 beef92", 85.52, 87.23),
        ("sht4x", "beef92 000081", 85.52, 0),
        ("sht4x", "beef92 ffffac", 85.52, 100),
        ("aht20", "1c 3b5e8 688b2 d2", 31.67, 23.19),
    ],
)
def test_a_reply_has_its_values(kind, reply, celsius, percent):
    bench = sensor(kind)
    answer_with(bench, reply.replace(" ", ""))
    assert bench.poll() == pytest.approx({"temperature": celsius, "humidity": percent}, abs=0.01)


@pytest.mark.parametrize("kind", ["sht31", "sht41", "aht20"])
@pytest.mark.parametrize(("celsius", "percent"), [(-40, 0), (-0.1, 99), (85, 100)])
def test_the_whole_range(kind, celsius, percent):
    inputs = {"temperature": celsius, "humidity": percent}
    assert sensor(kind, **inputs).poll() == pytest.approx(inputs, abs=0.01)


def test_a_heater_that_was_left_on_is_switched_off():
    bench = Bench("sht3x")
    bench.model.heater = True
    bench.start()
    assert not bench.model.heater


def test_a_slow_aht20_is_waited_for():
    bench = sensor("aht20")
    bench.poll()
    bench.model.slowness = 2
    bench.model.apply("temperature", -5)
    assert bench.poll()["temperature"] == pytest.approx(-5, abs=0.01)


def test_an_aht20_that_stays_uncalibrated_is_a_fault():
    bench = Bench("aht20")
    bench.model.reply = lambda: b"\x10"
    with pytest.raises(BusFault, match="calibration"):
        bench.start()


def dht20(cold_status):
    bench = Bench("dht20")
    bench.model.has_registers, bench.model.cold_status = True, cold_status
    return bench


@pytest.mark.parametrize("cold_status", [0x00, 0x08, 0x10])
def test_three_registers_are_written_back_unless_the_status_has_0x18(cold_status):
    bench = dht20(cold_status)
    for _ in range(2):
        bench.start()
        assert bench.model.initialized
        assert bench.poll() == pytest.approx({"temperature": 21.5, "humidity": 45}, abs=0.01)
        bench.model.power_cycle()
        for call in (bench.chip.check, bench.poll):
            with pytest.raises(SettingsLost):
                call()
        bench.clock.advance(1)
    commands = [data[0] for _, data, _ in bench.bus.transfers if data]
    assert [command for command in commands if command > 0xB0] == [0xBB, 0xBC, 0xBE] * 2


def test_an_aht20_that_comes_up_ready_is_sent_nothing():
    bench = dht20(0x18)
    bench.start()
    assert not any(data for _, data, _ in bench.bus.transfers)


@pytest.mark.parametrize("reply", range(2, 8))
def test_a_damaged_register_is_not_written_back(reply):
    bench = dht20(0x10)
    bench.bus.flip(0x01, after=reply)
    with pytest.raises(DamagedReply):
        bench.start()
    assert bench.model.written.items() <= aht20.REGISTERS.items()
