"""What holds for every sensor."""

from contextlib import suppress
from itertools import pairwise

import pytest

from adapters.errors import AdapterError, BusFault, DamagedReply, NoAcknowledge, SettingsLost
from devices.chip import Slave
from tests.devices.bench import Bench
from tests.devices.sensors import before_transfer, sensor

IDENTIFIABLE = ["mcp9808", "bmp280", "bme280", "sht3x", "sht4x", "ina226", "scd4x"]
SENSORS = [*IDENTIFIABLE, "lm75", "lm75b", "aht20", "bh1750", "ina219"]


def transfers_of_a_poll(bench):
    bench.bus.transfers.clear()
    return bench.poll(), len(bench.bus.transfers)


@pytest.mark.parametrize("kind", SENSORS)
def test_the_first_poll_gives_the_room(kind):
    bench = sensor(kind)
    values = bench.poll()
    assert {name: values[name] for name in bench.model.inputs} == pytest.approx(bench.model.inputs, rel=0.002)


@pytest.mark.parametrize(
    ("kind", "inputs"), [*((kind, {}) for kind in SENSORS), ("bh1750", {"illuminance": 9e4})]
)
def test_a_power_dip_at_any_moment_gives_no_wrong_value(kind, inputs):
    right, count = transfers_of_a_poll(sensor(kind, **inputs))
    for moment in range(count):
        bench = sensor(kind, **inputs)
        before_transfer(bench, moment, bench.model.power_cycle)
        with suppress(BusFault, NoAcknowledge, SettingsLost):
            assert bench.poll() == right, moment
        bench.bus.before = lambda: None
        bench.clock.advance(0.04)  # an SCD4x is deaf for 30 ms
        assert bench.recover() == right


@pytest.mark.parametrize("kind", SENSORS)
def test_a_poll_can_be_repeated_at_once_after_a_lost_reply(kind):
    right, count = transfers_of_a_poll(sensor(kind))
    for moment in range(count):
        bench = sensor(kind)
        due = len(bench.bus.transfers) + moment + 1

        def lose(bench=bench, due=due):
            if len(bench.bus.transfers) == due:
                raise DamagedReply("lost")

        bench.bus.after = lose
        with pytest.raises(DamagedReply):
            bench.poll()
        assert bench.poll() == right


@pytest.mark.parametrize("kind", SENSORS)
def test_checks_disturb_nothing_and_notice_a_missing_chip(kind):
    bench = sensor(kind)
    right = bench.poll()
    for _ in range(3):
        bench.chip.check()
        bench.clock.advance(2)
    bench.chip.check()
    assert bench.poll() == right
    bench.bus.wires.detach(bench.address)
    with pytest.raises(AdapterError, match="no chip answers"):
        bench.chip.check()


@pytest.mark.parametrize("kind", ["sht3x", "sht4x", "scd4x"])
def test_each_command_gets_its_millisecond(kind):
    bench = sensor(kind)
    times = []
    bench.bus.transfers.clear()
    bench.bus.before = lambda: times.append(bench.clock())
    for _ in range(2):
        bench.chip.check()
        bench.poll()
    pauses = zip(bench.bus.transfers, pairwise(times), strict=False)
    assert min(after - before for (_, written, _), (before, after) in pauses if written) >= 0.001


@pytest.mark.parametrize("kind", ["bmp280", "bme280", "sht3x", "sht4x", "aht20", "ina219", "ina226", "scd4x"])
def test_an_unfinished_conversion_is_no_value(kind):
    bench = Bench(kind)
    bench.model.slowness = 1.9 if kind in ("bmp280", "bme280", "sht3x", "sht4x", "scd4x") else 4
    with pytest.raises(AdapterError):
        bench.start()
        bench.poll()


@pytest.mark.parametrize("kind", ["sht3x", "sht4x", "aht20", "scd4x"])
def test_no_flipped_bit_becomes_a_value(kind):
    bench = sensor(kind)
    usual, size = bench.model.reply, {"aht20": 7, "scd4x": 9}.get(kind, 6)
    for bit in range(8 * size):

        def flipped(bit=bit):
            reply = usual()
            return (int.from_bytes(reply) ^ 1 << bit).to_bytes(size) if len(reply) == size else reply

        bench.model.reply = flipped
        with pytest.raises((BusFault, SettingsLost)):
            bench.poll()


@pytest.mark.parametrize("kind", IDENTIFIABLE)
def test_it_is_identified(kind):
    bench = Bench(kind)
    bench.bus.after = lambda: bench.clock.advance(0.01)
    assert bench.driver.identify(Slave(bench.bus, bench.address))


@pytest.mark.parametrize(
    ("kind", "other"),
    [
        ("mcp9808", "lm75"),
        ("bmp280", "bme280"),
        ("bme280", "bmp280"),
        ("sht3x", "ina219"),
        ("sht4x", "ina219"),
        ("ina226", "ina219"),
        ("scd4x", "lm75"),
    ],
)
def test_another_chip_in_its_place_is_a_fault(kind, other):
    bench = Bench(kind)
    bench.bus.wires.attach(bench.address, Bench(other).model)
    with pytest.raises(BusFault):
        bench.start()
