"""The Horter modem's two address bytes, in either order, on firmware that tells more or less."""

from contextlib import contextmanager

import pytest

from adapters import BusFault, NoAcknowledge, Refused
from tests.adapters.rig import Memory, rig

either_order = pytest.mark.parametrize("high_first", [False, True], ids=["low first", "high first"])
SAYS_NOTHING = {"checks_read_count": False}
"""It takes both frames that have no data, so only a chip can tell."""


@contextmanager
def modem(high_first, quirks, **options):
    with rig("horter_usb", start=False, **options) as made:
        vars(made.firmware).update(quirks, high_byte_first=high_first)
        made.firmware.bus.attach(0x50, Memory())
        yield made


@either_order
@pytest.mark.parametrize("checks", [False, True])
@pytest.mark.parametrize("takes", [False, True])
def test_the_order_is_found_and_only_the_wanted_bytes_are_written(high_first, checks, takes):
    with modem(high_first, {"checks_read_count": checks, "takes_empty_write": takes}) as made:
        made.driver.start()
        assert (made.driver.address_order is not None) == (checks == takes)
        with pytest.raises(NoAcknowledge):
            made.driver.write(0x51, b"\x99")
        made.driver.write(0x50, b"\x07\x42")
        assert list(made.firmware.bus.written) == [(0x50, 0x07), (0x50, 0x42)]
        assert made.driver.write_read(0x50, b"\x07", 2) == b"\x42\x08"
        assert made.port.requests[-1].hex(" ") == ("33 03 00 a1 02 04" if high_first else "33 03 a1 00 02 04")


@either_order
def test_a_chip_that_ignores_reads_settles_it_too(high_first):
    with modem(high_first, SAYS_NOTHING) as made:
        chip = made.firmware.bus.targets[0x50]
        start = chip.start
        chip.start = lambda reading: start(reading) and not reading
        made.driver.start()
        made.driver.write(0x50, b"\x07")
        assert list(made.firmware.bus.written) == [(0x50, 0x07)]


def test_a_ten_bit_chip_that_a_misread_frame_would_reach_is_not_written():
    with modem(True, SAYS_NOTHING) as made:
        made.firmware.bus.attach(0x080, Memory())  # a1 00, high byte first, writes to this one
        made.driver.start()
        with pytest.raises(Refused, match="Set address_order"):
            made.driver.read(0x50, 1)
        assert not made.firmware.bus.written


def test_a_stuck_bus_settles_nothing():
    with modem(True, SAYS_NOTHING) as made:
        made.firmware.bus.stuck = True
        made.driver.start()
        with pytest.raises(BusFault, match="SDA is stuck"):
            made.driver.read(0x50, 1)
        made.firmware.bus.stuck = False
        assert made.driver.read(0x50, 2) == b"\x01\x02"


def test_the_option_saves_the_search():
    with modem(True, SAYS_NOTHING, address_order="high_first") as made:
        made.driver.start()
        made.driver.read(0x50, 1)
        assert [frame.hex(" ") for frame in made.port.requests if frame[0] == 0x33] == ["33 03 00 a1 01 04"]
