import random

import pytest

from adapters.errors import BusFault, Refused
from devices.kit.eeprom import EEPROMS, Eeprom
from devices.simulated.eeprom import EepromModel
from tests.devices.bench import PLAIN, ROOMY, Clock, DirectBus


def wired(kind, limits=ROOMY, really=None):
    bus, clock, model = DirectBus(limits=limits), Clock(), EepromModel(really or kind)
    model.clock = clock
    model.attach(bus.wires, 0x50)
    return Eeprom(bus, 0x50, kind), model, clock.run


def noise(size):
    return random.Random(size).randbytes(size)


@pytest.mark.parametrize("kind", EEPROMS)
def test_a_whole_image_is_stored_and_read(kind):
    eeprom, model, run = wired(kind)
    image = noise(128 * int(kind[3:]))
    run(eeprom.write(image))
    assert model.memory == image
    assert run(eeprom.read()) == image


@pytest.mark.parametrize("kind", ["24c04", "24c512"])
def test_a_part_crosses_pages_and_blocks_on_a_small_adapter_with_a_slow_chip(kind):
    eeprom, model, run = wired(kind, PLAIN)
    model.write_time = 0.025
    run(eeprom.write(noise(200), offset=123))
    assert model.memory == (b"\xff" * 123 + noise(200)).ljust(eeprom.size, b"\xff")
    assert run(eeprom.read(250, 20)) == noise(200)[127:147]


def test_only_pages_that_differ_are_written():
    eeprom, model, run = wired("24C32")
    assert run(eeprom.write(b"\xff" * 100 + b"\x00" + b"\xff" * 100)) == 32
    assert model.write_cycles == 1


def test_progress_rises_to_the_total():
    eeprom, _, run = wired("24c01")
    seen = []
    run(eeprom.write(noise(20), progress=lambda done, total: seen.append(done / total)))
    assert seen == [0.2, 0.4, 0.5, 1]


def test_write_protection_is_reported():
    eeprom, model, run = wired("24c02")
    model.write_protected = True
    with pytest.raises(BusFault, match=r"0x0011 reads 0xff after writing 0x00.*WP"):
        run(eeprom.write(b"\xff\x00", offset=16))


def test_a_chip_smaller_than_said_is_exposed():
    eeprom, _, run = wired("24c64", really="24c32")
    with pytest.raises(BusFault, match="is a 24c64"):
        run(eeprom.write(noise(8192)))


def test_a_chip_that_stays_busy_is_given_up():
    eeprom, model, run = wired("24c02")
    model.write_time = 60
    with pytest.raises(BusFault, match="stays silent"):
        run(eeprom.write(b"\x00"))


@pytest.mark.parametrize(("offset", "size"), [(0, 257), (250, 7), (-1, 1), (300, 0)])
def test_what_does_not_fit_is_refused_before_any_transfer(offset, size):
    eeprom, _, run = wired("24c02")
    for steps in (eeprom.write(bytes(size), offset), eeprom.read(offset, size)):
        with pytest.raises(Refused, match="has 256"):
            run(steps)
    assert not eeprom.bus.transfers


@pytest.mark.parametrize(("address", "kind", "hint"), [(0x50, "24lc256", "24c256"), (0x55, "24c08", "0x54")])
def test_a_wrong_type_or_address_gets_a_hint(address, kind, hint):
    with pytest.raises(Refused, match=hint):
        Eeprom(DirectBus(), address, kind)
