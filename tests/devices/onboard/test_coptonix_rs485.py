import pytest

from adapters import NoReply, SettingsLost
from adapters.simulated import faults
from devices.channel import Role, Use
from devices.onboard.coptonix_rs485 import BOARD
from tests.adapters.rig import rig

USES = {"io1": Use(Role.DIGITAL_IN), "io2": Use(Role.DIGITAL_OUT)}


@pytest.fixture
def bench():
    with rig("coptonix_rs485") as made:
        yield made


@pytest.fixture
def board(bench):
    return BOARD(bench.driver, bench.driver.settings, USES, False)


def test_an_input_is_read_and_never_written(bench, board):
    bench.firmware.apply("io1", False)
    board.set_up({"io2": False})
    board.check()
    (poll,) = board.polls()
    assert poll.read() == {"io1": False}
    assert poll.cost == pytest.approx(16 * 10 / 19200)
    assert not any(request.startswith(b"FE6D") for request in bench.port.requests)


def test_an_output_that_is_not_named_is_read_back_and_left_alone(bench, board):
    bench.driver.set_io(2, False)
    assert board.recall() == board.set_up({}) == {"io2": False}
    assert board.write({"io2": True}) == {"io2": True}
    assert bench.firmware.levels("io2") == [True, False, True]


def test_a_power_loss_shows_in_a_low_output(bench, board):
    board.set_up({"io2": False})
    board.check()
    bench.firmware.power_cycle()
    with pytest.raises(SettingsLost):
        board.check()


def test_a_high_output_that_reads_low_is_written_again(bench, board):
    board.set_up({"io2": True})
    bench.firmware.drive("io2", False)
    board.check()
    assert bench.firmware.output("io2") is True


def test_a_write_whose_reply_was_lost_is_not_taken_for_a_power_loss(bench, board):
    board.set_up({"io2": False})
    bench.port.spoil_reply(faults.lose())
    with pytest.raises(NoReply):
        board.write({"io2": True})
    board.check()
    assert bench.firmware.output("io2") is True


def test_a_dip_address_that_looks_like_a_reply_is_warned_of():
    (finding,) = BOARD.review({"dip_address": 0x77}, {})
    assert (finding.option, finding.fatal) == ("dip_address", False)
    assert not list(BOARD.review({"dip_address": 2}, {}))
