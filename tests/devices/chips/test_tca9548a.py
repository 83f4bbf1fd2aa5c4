import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.errors import AdapterError, DamagedReply, NoAcknowledge, NoReply
from devices.chips.tca9548a import Tca9548a
from devices.simulated.model import make_model
from tests.devices.bench import PLAIN, DirectBus

PLACES = [(0, 0), (0, 7), (1, 0), (1, 3)]


class Twins:
    """Two multiplexers, each with two expanders, all four at 0x20."""

    def __init__(self):
        self.root = DirectBus()
        self.models = [make_model("tca9548a") for _ in range(2)]
        self.switches = [Tca9548a(self.root, 0x70 + n, {}, {}) for n in range(2)]
        for n in range(2):
            self.root.wires.attach(0x70 + n, self.models[n])
            self.switches[n].peers = [self.switches[1 - n]]
        self.chips = [make_model("pcf8574") for _ in PLACES]
        for chip, (n, bus) in zip(self.chips, PLACES, strict=True):
            self.models[n].buses[bus].attach(0x20, chip)
        self.buses = [self.switches[n].bus(bus) for n, bus in PLACES]

    @property
    def latches(self):
        return [chip.latch for chip in self.chips]


FAULTS = st.sampled_from(["none", "dip", "request lost", "reply lost", "not acknowledged"])


@given(st.lists(st.tuples(st.integers(0, 3), FAULTS, st.integers(0, 5)), max_size=30))
def test_no_fault_makes_a_write_reach_the_wrong_chip(script):
    twins = Twins()
    for value, (place, fault, at) in enumerate(script):
        steps = iter(range(100))

        def strike(fault=fault, at=at, steps=steps):
            if next(steps) != at or fault == "none":
                return
            if fault != "dip":
                raise NoAcknowledge(0x70) if fault == "not acknowledged" else NoReply("lost")
            twins.models[at % 2].power_cycle()

        twins.root.before = twins.root.after = lambda: None
        setattr(twins.root, "after" if fault == "reply lost" else "before", strike)
        expected = twins.latches
        with contextlib.nullcontext() if fault in ("none", "dip") else contextlib.suppress(AdapterError):
            twins.buses[place].write(0x20, bytes([value]))
            assert twins.latches[place] == value
        expected[place] = twins.latches[place]
        assert twins.latches == expected


def test_a_connected_bus_costs_no_further_transfer():
    twins = Twins()
    twins.buses[1].read(0x20, 1)
    twins.root.transfers.clear()
    twins.buses[1].read(0x20, 1)
    assert twins.root.transfers == [(0x20, b"", 1)]
    assert twins.models[0].control == 0x80


def test_a_flipped_bit_in_the_selection_stops_the_transfer():
    twins = Twins()
    receive = twins.models[0].receive
    twins.models[0].receive = lambda byte: receive(byte ^ 0x80)
    with pytest.raises(DamagedReply):
        twins.buses[0].write(0x20, b"\x00")
    assert twins.latches == [0xFF] * 4


def test_a_missing_neighbour_stops_nothing_and_may_return_connected():
    twins = Twins()
    twins.buses[2].write(0x20, b"\x01")
    twins.root.wires.detach(0x71)
    twins.buses[0].write(0x20, b"\x02")
    twins.root.wires.attach(0x71, twins.models[1])
    twins.buses[0].write(0x20, b"\x03")
    assert twins.latches == [3, 0xFF, 1, 0xFF]


@pytest.mark.parametrize("notice", ["forget", "check"])
def test_a_selection_made_by_someone_else_is_put_right(notice):
    twins = Twins()
    twins.buses[0].read(0x20, 1)
    twins.root.write(0x70, b"\x80")
    getattr(twins.switches[0], notice)()
    twins.buses[0].write(0x20, b"\x00")
    assert twins.latches == [0, 0xFF, 0xFF, 0xFF]


def test_an_error_names_the_chip_or_the_multiplexer_whichever_is_missing():
    twins = Twins()
    assert twins.buses[0].scan() == [0x20, 0x70, 0x71]
    with pytest.raises(NoAcknowledge, match="0x21"):
        twins.buses[0].read(0x21, 1)
    twins.root.wires.detach(0x70)
    with pytest.raises(NoAcknowledge, match="0x70"):
        twins.buses[0].probe(0x20)


def test_multiplexers_can_be_nested():
    twins = Twins()
    model, chip = make_model("tca9548a"), make_model("pcf8574")
    twins.models[0].buses[4].attach(0x72, model)
    model.buses[2].attach(0x20, chip)
    inner = Tca9548a(twins.switches[0].bus(4), 0x72, {}, {}).bus(2)
    inner.write(0x20, b"\x01")
    twins.buses[0].write(0x20, b"\x02")
    model.power_cycle()
    inner.write(0x20, b"\x03")
    assert (chip.latch, twins.latches[0]) == (3, 2)


def test_limits_and_cost_follow_the_parent():
    twins = Twins()
    twins.root.limits = PLAIN
    assert twins.buses[0].limits == PLAIN
    assert twins.buses[0].cost(1, 2) == twins.root.cost(1, 2)


def test_an_interrupt_passes_while_its_bus_is_not_connected():
    twins = Twins()
    seen = []
    twins.root.wires.on_change = lambda: seen.append(twins.root.wires.interrupting)
    twins.chips[3].apply("p0", False)
    assert seen == [True]
