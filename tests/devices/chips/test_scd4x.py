import pytest

from adapters.errors import BusFault, ImplausibleReading, SettingsLost
from devices.simulated import scd4x
from tests.devices.bench import Bench
from tests.devices.sensors import answer_with, before_transfer, sensor


def dip(bench):
    bench.model.power_cycle()
    bench.clock.advance(0.04)


def watch(bench):
    """Two seconds as the bridge spends them between measurements."""
    bench.clock.advance(2)
    bench.chip.check()
    (poll,) = [poll for poll in bench.chip.polls() if not poll.channels]
    assert bench.clock.run(poll.read()) == {}


def test_the_data_sheets_example():
    """As in version 1.7. Version 1.5 misprints the first CRC as 0x7b."""
    bench = sensor("scd41")
    answer_with(bench, "8006 04", "01f4 33 6667 a2 5eb9 3c")
    assert bench.poll() == pytest.approx({"carbon_dioxide": 500, "temperature": 25, "humidity": 37}, abs=0.01)


@pytest.mark.parametrize(("ppm", "celsius", "percent"), [(400, -10, 0), (40_000, 60, 100)])
def test_the_whole_range(ppm, celsius, percent):
    inputs = {"carbon_dioxide": ppm, "temperature": celsius, "humidity": percent}
    assert sensor("scd4x", **inputs).poll() == pytest.approx(inputs, abs=0.01)


def test_an_invalid_sample_is_left_out():
    bench = sensor("scd4x", carbon_dioxide=0)
    with pytest.raises(ImplausibleReading, match="invalid"):
        bench.poll()
    bench.model.apply("carbon_dioxide", 500)
    assert bench.poll()["carbon_dioxide"] == 500


def test_a_chip_that_was_powered_down_is_woken():
    bench = Bench("scd41")
    bench.bus.write(bench.address, b"\x36\xe0")
    assert bench.model.asleep
    bench.start()
    assert bench.poll()["carbon_dioxide"] == 620


def test_the_data_sheets_examples_of_settings():
    bench = sensor("scd4x", {"altitude": "1950", "temperature_offset": "5.4", "self_calibration": "on"})
    written = {data.hex(" ") for _, data, _ in bench.bus.transfers}
    assert {"24 1d 07 e6 48", "24 27 07 9e 09", "24 16 00 01 b0"} <= written


def test_options_reach_the_chip_again_after_a_power_dip():
    bench = sensor("scd4x", {"altitude": "1950", "temperature_offset": "5.4", "self_calibration": "off"})
    bench.model.power_cycle()
    bench.clock.advance(1)
    bench.recover()
    assert bench.model.stored == {0x2427: 0x079E, 0x241D: 0x07E6, 0x2416: 0}
    assert bench.model.measuring


@pytest.mark.parametrize("tells_pressure", [True, False])
def test_a_healthy_chip_is_left_measuring(tells_pressure):
    bench = Bench("scd4x")
    bench.model.tells_pressure = tells_pressure
    bench.start()
    for looks in range(20):
        for _ in range(looks):
            watch(bench)
        assert bench.poll()
    assert [data for _, data, _ in bench.bus.transfers].count(b"\x21\xb1") == 1


@pytest.mark.parametrize("read", [False, True])
@pytest.mark.parametrize("looks", range(5))
def test_a_power_dip_shows_at_the_next_look(read, looks):
    bench = sensor("scd4x")
    if read:
        bench.poll()
    for _ in range(looks):
        watch(bench)
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        watch(bench)


@pytest.mark.parametrize("reply", range(3))
def test_one_damaged_reply_in_the_set_up_does_not_slow_that(reply):
    bench = Bench("scd4x")
    bench.bus.flip(0x01, after=reply)
    try:
        bench.start()
    except BusFault:
        bench.start()
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        watch(bench)


def test_a_power_dip_ends_the_wait_for_a_result():
    bench = sensor("scd4x")
    began = bench.clock()
    before_transfer(bench, 4, lambda: dip(bench))
    with pytest.raises(SettingsLost):
        bench.poll()
    assert bench.clock() - began < 1


def test_a_power_dip_between_the_options_and_the_start_shows():
    bench = Bench("scd4x", {"temperature_offset": "5.4"})
    bench.bus.after = lambda: dip(bench) if bench.bus.transfers[-1][1].startswith(b"\x24\x1d") else None
    bench.start()
    with pytest.raises(SettingsLost):
        bench.poll()


@pytest.mark.parametrize(("read", "looks"), [(False, 2), (True, 4)])
def test_a_chip_that_does_not_tell_its_pressure_shows_a_dip_by_giving_no_result(read, looks):
    bench = Bench("scd4x")
    bench.model.tells_pressure = False
    bench.start()
    for _ in range(3):
        watch(bench)
    if read:
        bench.poll()  # with a look of its own
    bench.model.power_cycle()
    for _ in range(looks - 1):
        watch(bench)
    with pytest.raises(SettingsLost):
        watch(bench)


@pytest.mark.parametrize(("metres", "hpa"), [(0, 1012), (500, 955), (1000, 899), (2000, 795), (3000, 701)])
def test_the_pressure_is_the_standard_atmospheres_but_never_the_chips_default(metres, hpa):
    assert sensor("scd4x", {"altitude": str(metres)}).model.pressure == hpa


@pytest.mark.parametrize(("metres", "hpa"), [(1000, 899), (3600, 1013), (65535, 1013)])
def test_an_altitude_in_the_eeprom_is_honoured(metres, hpa, monkeypatch):
    """Above 3,000 m the pressure would be out of range, so none is set."""
    monkeypatch.setitem(scd4x.FACTORY, 0x2427, metres)
    model = sensor("scd4x").model
    assert (model.stored[0x2427], model.pressure) == (metres, hpa)
