import contextlib

import pytest

from adapters import BusFault
from adapters.simulated import faults
from devices.channel import Role, Use
from devices.onboard.horter_usb import BOARD
from devices.simulated.pcf8574 import Pcf8574Model
from tests.adapters.rig import rig


@contextlib.contextmanager
def board(role=None, watch=False):
    with rig("horter_usb") as bench:
        bench.board = BOARD(bench.driver, bench.driver.settings, {"int": Use(role)} if role else {}, watch)
        bench.events, bench.calls = [], []
        bench.board.on_values = bench.events.append
        bench.board.on_interrupt = lambda: bench.calls.append("read the chips")
        bench.board.set_up({})
        bench.poll = lambda: bench.board.polls()[0].read()
        yield bench


def test_the_line_is_polled_only_when_something_wants_it():
    with board() as bench:
        assert not bench.board.polls()
    with board(watch=True) as bench:
        assert [poll.interval for poll in bench.board.polls()] == [0.02]


def test_the_level_is_a_digital_input_that_costs_one_request_at_rest():
    with board(Role.DIGITAL_IN) as bench:
        assert bench.poll() == {"int": True}
        bench.port.requests.clear()
        bench.poll()
        assert len(bench.port.requests) == 1
        bench.firmware.apply("int", False)
        assert bench.poll() == {"int": False}
        assert not bench.events


def test_chips_are_asked_for_as_long_as_the_line_is_low():
    with board(watch=True) as bench:
        expander = Pcf8574Model()
        bench.firmware.bus.attach(0x20, expander)
        bench.poll()
        expander.apply("p0", False)
        bench.poll()
        bench.poll()
        bench.driver.read(0x20, 1)
        bench.poll()
        assert len(bench.calls) == 2


def test_an_event_fires_on_the_falling_edge_only_and_never_at_start():
    with board(Role.INTERRUPT) as bench:
        fired = []
        for level in (False, False, True, False, False, True):
            bench.firmware.apply("int", level)
            assert bench.poll() == {}
            fired.append(len(bench.events))
        assert fired == [0, 0, 0, 1, 1, 1]
        assert bench.events == [{"int": True}]


@pytest.mark.parametrize("bit", [16, 17, 18])
def test_a_flipped_bit_fires_nothing(bit):
    with board(Role.INTERRUPT) as bench:
        bench.poll()
        bench.port.spoil_reply(faults.flip(bit))
        bench.poll()
        assert not bench.events + bench.calls


def test_a_missing_bus_supply_is_an_error_and_no_event():
    with board(Role.INTERRUPT) as bench:
        bench.poll()
        bench.firmware.bus_supplied = False
        for call in (bench.poll, bench.board.check, lambda: bench.board.set_up({})):
            with pytest.raises(BusFault, match="5 V supply"):
                call()
        assert not bench.events
