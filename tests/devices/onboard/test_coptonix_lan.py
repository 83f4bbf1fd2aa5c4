import select
from contextlib import contextmanager

import pytest
import voluptuous as vol

from adapters import NoReply, Refused, SettingsLost
from adapters.i2c import finish
from adapters.simulated import faults
from devices.channel import Role, Use
from devices.onboard.coptonix_lan import BOARD
from devices.simulated.model import make_model
from tests.adapters.rig import rig
from tests.waiting import PATIENCE

IRQ = {"irq": Use(Role.INTERRUPT)}
protocols = pytest.mark.parametrize("protocol", ["tcp", "udp"])


@contextmanager
def board(uses=IRQ, watch=True, memory=False, **options):
    with rig("coptonix_lan", **options) as made:
        made.board = BOARD(made.driver, {**made.driver.settings, "memory": memory}, uses, watch)
        made.calls = calls = []
        made.board.on_values = calls.append
        made.board.on_interrupt = lambda: calls.append("read the chips")
        made.board.on_received = lambda *message: calls.append(message)
        made.board.set_up({})
        yield made


def wake(made):
    """Sleep as the bridge does, and return what the board then reports."""
    made.calls.clear()
    assert select.select([made.driver.link.fileno()], [], [], PATIENCE)[0]
    made.driver.listen()
    return made.calls


def request(made, name, **keys):
    service = made.board.services()[name]
    return service.run(vol.Schema(dict(service.keys))(keys))


@protocols
def test_a_chip_that_pulls_the_line_fires_the_channel_and_has_the_chips_read(protocol):
    with board(protocol=protocol) as made:
        expander = make_model("pcf8574")
        made.firmware.bus.attach(0x20, expander)
        for level in (False, True):
            expander.apply("p0", level)
            assert wake(made) == [{"irq": True}, "read the chips"]
            assert made.driver.read(0x20, 1) == bytes([0xFE | level])


def test_the_rising_edge_can_be_chosen():
    with board(irq_edge="rising", watch=False) as made:
        made.firmware.apply("irq", False)
        made.driver.check()
        assert made.calls == []
        made.firmware.apply("irq", True)
        assert {"irq": True} in wake(made)


@pytest.mark.parametrize(("uses", "watch", "mode"), [(IRQ, False, 1), ({}, True, 1), ({}, False, 0)])
def test_interrupts_are_on_only_when_something_wants_them(uses, watch, mode):
    with board(uses, watch) as made:
        assert made.firmware.irq_mode == mode


@protocols
def test_an_edge_missed_in_a_power_loss_has_the_chips_read_but_fires_no_event(protocol):
    with board(protocol=protocol) as made:
        made.calls.clear()
        made.firmware.power_cycle()
        made.firmware.apply("irq", False)
        with pytest.raises(SettingsLost):
            made.driver.check()
        made.driver.start()
        made.board.set_up({})
        assert made.calls == ["read the chips"]
        made.firmware.apply("irq", True)
        made.firmware.apply("irq", False)
        assert {"irq": True} in wake(made)


def test_the_chips_are_read_after_datagrams_were_lost():
    with board(protocol="udp") as made:
        made.calls.clear()
        made.port.spoil_reply(faults.lose())
        with pytest.raises(NoReply):
            made.driver.check()
        made.driver.check()
        assert made.calls == ["read the chips"]


def test_no_service_is_offered_unless_asked_for():
    with board() as made:
        assert made.board.services() == {}


def test_a_memory_request_hands_the_link_back_after_each_page():
    with board(memory=True) as made:
        steps = request(made, "memory", address="0x11e", write=[1, 2, 3, 4], read=5)
        next(steps)
        assert made.firmware.memory[0x11E:0x122] == b"\x01\x02\xff\xff"
        assert finish(steps) == {"data": [1, 2, 3, 4, 255]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"address": 0xF0, "write": "00" * 64}, "read-only"),
        ({"address": 0x1FFF, "write": [1], "read": 2}, "do not fit"),
        ({"address": 0x100}, "Add write or read"),
    ],
)
def test_a_wrong_memory_request_writes_nothing(keys, message):
    with board(memory=True) as made:
        with pytest.raises(Refused, match=message):
            finish(request(made, "memory", **keys))
        assert made.firmware.eeprom_writes == 0


@protocols
def test_a_slave_publishes_what_it_gets_and_answers_what_it_is_given(protocol):
    with board({}, False, protocol=protocol, mode="slave", slave_address=0x30) as made:
        made.firmware.master_writes(0x30, b"\x01\x02")
        assert wake(made) == [("slave", {"data": [1, 2]})]
        for interrupt in (False, True):
            request(made, "slave", write=[7, interrupt + 0], interrupt=interrupt)
            assert made.firmware.output("slave_interrupt") is interrupt
            assert made.firmware.master_reads(0x30, 2) == bytes([7, interrupt])


def test_a_slave_that_lost_power_becomes_a_slave_again():
    with board({}, False, protocol="udp", mode="slave", slave_address=0x30) as made:
        made.driver.check()
        made.firmware.power_cycle()
        with pytest.raises(SettingsLost):
            made.driver.check()
        made.driver.start()
        assert made.firmware.master_writes(0x30, b"x")


def test_slave_mode_and_its_address_go_together():
    slave = {"mode": "slave", "slave_address": 0x30}
    assert not BOARD.is_master(slave)
    assert not BOARD.channels_for(slave)
    assert not list(BOARD.review(slave, {}))
    assert [finding.option for finding in BOARD.review({"mode": "slave"}, {})] == ["mode"]
    assert [finding.option for finding in BOARD.review(slave | {"mode": "master"}, {})] == ["slave_address"]
