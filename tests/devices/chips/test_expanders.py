"""What holds for every port expander, then for those with a direction register."""

import contextlib
import itertools

import pytest

from adapters.errors import BusFault, DamagedReply, NoReply, SettingsLost
from devices.channel import Role, Use
from tests.devices.bench import PLAIN, Bench

IN, OUT = Role.DIGITAL_IN, Role.DIGITAL_OUT
WITH_DIRECTION = ["mcp23008", "mcp23017", "pca9554", "pca9555"]
every_expander = pytest.mark.parametrize("kind", ["pcf8574", "pcf8575", *WITH_DIRECTION])
with_direction = pytest.mark.parametrize("kind", WITH_DIRECTION)


def pins_of(kind):
    return list(Bench(kind).channels)


def house(kind, **options):
    """A button on the first pin and two active-low relays on the second and the last."""
    button, lamp, *_, pump = pins_of(kind)
    relay = Use(OUT, inverted=True)
    uses = {button: Use(IN, pullup=True), lamp: relay, pump: relay}
    return Bench(kind, options, uses, limits=PLAIN), button, lamp, pump


def fail_at(step):
    steps = itertools.count()

    def fail():
        if next(steps) == step:
            raise NoReply("lost")

    return fail


def dip_at_byte(bench, step):
    """The chip loses power as it is about to send that byte."""
    send, steps = bench.model.send, itertools.count()

    def sending():
        if next(steps) == step:
            bench.model.power_cycle()
        return send()

    bench.model.send = sending


@every_expander
def test_each_input_is_its_own_pin(kind):
    bench = Bench(kind)
    bench.start()
    for low in bench.channels:
        levels = {pin: pin != low for pin in bench.channels}
        bench.model.inputs.update(levels)
        assert bench.poll() == levels


@every_expander
def test_all_outputs_change_in_one_write(kind):
    pins = pins_of(kind)
    bench = Bench(kind, uses=dict.fromkeys(pins, OUT))
    bench.start()
    for high in pins:
        bench.bus.transfers.clear()
        levels = {pin: pin == high for pin in pins}
        assert bench.chip.write(levels) == levels
        assert bench.model.outputs == levels
        assert len(bench.bus.transfers) == 1


@every_expander
def test_switching_a_relay_leaves_a_pressed_button_readable(kind):
    bench, button, lamp, _ = house(kind)
    bench.model.apply(button, False)
    bench.start()
    bench.chip.write({lamp: False})
    assert bench.poll() == {button: False}
    bench.model.apply(button, True)
    assert bench.poll() == {button: True}


@every_expander
@pytest.mark.parametrize("lost", ["before", "after"])
def test_no_pin_takes_a_wrong_level_wherever_a_cold_start_is_cut_short(kind, lost):
    for step in range(30):
        bench, _, lamp, pump = house(kind)
        bench.model.history.clear()
        setattr(bench.bus, lost, fail_at(step))
        try:
            bench.start({lamp: False})
        except NoReply:
            bench.start({lamp: False})
        assert bench.model.levels(lamp) == [False]
        assert bench.model.output(pump) is True
        assert False not in bench.model.levels(pump)


@every_expander
@pytest.mark.parametrize("stored", [True, False])
def test_a_restart_moves_nothing_whichever_reply_is_damaged(kind, stored):
    for step in range(30):
        bench, _, lamp, pump = house(kind)
        levels = {lamp: False, pump: True}
        bench.start(levels)
        bench.model.history.clear()
        bench.bus.flip(0xFF, after=step)
        try:
            found = bench.restart(levels if stored else {})
        except DamagedReply:
            found = bench.start(levels if stored else {})
        assert found == levels
        assert not bench.model.history


@every_expander
def test_a_failed_write_is_not_slipped_in_with_the_next(kind):
    bench, _, lamp, pump = house(kind)
    bench.start()
    bench.bus.before = fail_at(0)
    with pytest.raises(NoReply):
        bench.chip.write({pump: False})
    bench.chip.write({lamp: False})
    assert bench.model.output(pump) is True


@every_expander
def test_a_power_dip_is_noticed_and_a_damaged_reply_is_not_taken_for_one(kind):
    bench, _, lamp, _ = house(kind)
    bench.start({lamp: False})
    bench.bus.flip(0xFF)
    try:
        bench.chip.check()
    except DamagedReply:
        bench.chip.check()
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.chip.check()


@every_expander
def test_an_input_pulls_the_interrupt_line_until_it_is_read(kind):
    bench = Bench(kind, {"interrupt": True})
    bench.model.inputs.update(dict.fromkeys(bench.channels, True))
    bench.start()
    bench.poll()
    for pin in bench.channels:
        assert not bench.bus.wires.interrupting
        bench.model.apply(pin, False)
        bench.chip.check()
        assert bench.bus.wires.interrupting
        assert bench.poll()[pin] is False


@every_expander
def test_default_entities_leave_driven_pins_alone(kind):
    bench, _, lamp, _ = house(kind)
    bench.start({lamp: False})
    bench.model.history.clear()
    bench.uses = Bench(kind).uses
    bench.restart()
    assert bench.recover()[lamp] is False
    assert not bench.model.history


@with_direction
def test_unused_pins_keep_their_direction_level_and_pullup(kind):
    bench, button, lamp, pump = house(kind)
    bench.start({lamp: False, pump: False})
    bench.model.history.clear()
    bench.uses = {lamp: Use(OUT)}
    bench.restart()
    bench.chip.write({lamp: True})
    assert [change.pin for change in bench.model.history] == [lamp]
    assert bench.model.pulled_up(0)
    assert bench.model.output(button) is None


@with_direction
def test_an_output_that_floats_is_recalled_as_such_and_driven_to_off(kind):
    plain, inverted, *_ = pins_of(kind)
    bench = Bench(kind, uses={plain: OUT, inverted: Use(OUT, inverted=True)})
    assert bench.chip.recall() == {plain: None, inverted: None}
    assert bench.start() == {plain: False, inverted: True}
    assert (bench.model.levels(plain), bench.model.levels(inverted)) == ([None, False], [None, True])


@with_direction
def test_a_former_output_becomes_an_input_that_reads_true_to_its_level(kind):
    bench, _, lamp, _ = house(kind)
    bench.start({lamp: False})
    bench.model.registers["polarity"][0] = 0xFF
    bench.uses = {lamp: Use(IN, pullup=True)}
    bench.restart()
    assert bench.model.output(lamp) is None
    assert bench.poll() == {lamp: True}


@pytest.mark.parametrize("kind", ["mcp23008", "mcp23017"])
def test_an_input_that_lost_its_pullup_gives_no_value(kind):
    last = pins_of(kind)[-1]
    bench = Bench(kind, uses={last: Use(IN, pullup=True)})
    bench.start()
    bench.model.power_cycle()
    with pytest.raises(SettingsLost):
        bench.poll()
    assert bench.recover() == {last: True}


@with_direction
@pytest.mark.parametrize("level", [False, True])
def test_a_power_dip_in_the_middle_of_a_read_gives_no_false_level(kind, level):
    for step in range(12):
        bench, button, lamp, _ = house(kind)
        bench.model.apply(button, level)
        bench.start({lamp: False})
        bench.poll()
        dip_at_byte(bench, step)
        with contextlib.suppress(SettingsLost):
            assert bench.poll() == {button: level}


@with_direction
def test_a_poll_that_finds_no_change_is_one_read_of_the_port(kind):
    bench, _, lamp, _ = house(kind)
    bench.start()
    bench.poll()
    bench.chip.write({lamp: False})
    bench.bus.transfers.clear()
    bench.poll()
    assert [read for _, _, read in bench.bus.transfers] == [len(bench.channels) // 8]


def test_the_mcp23017_shares_one_open_drain_interrupt_and_gets_it_back_after_a_dip():
    bench = Bench("mcp23017", {"interrupt": True}, {"b1": IN})
    bench.start()
    bench.model.power_cycle()
    bench.recover()
    assert bench.bus.write_read(0x20, b"\x0a", 1) == b"\x44"  # IOCON: MIRROR, ODR
    assert bench.bus.write_read(0x20, b"\x04", 2) == b"\x00\x02"  # GPINTENA, GPINTENB


def test_a_pca9555_with_interrupts_does_not_rest_on_its_input_register():
    bench = Bench("pca9555", {"interrupt": True})
    bench.start()
    bench.poll()
    assert bench.model.pointer != 0


def test_a_pcf8574_never_latches_an_unused_pin_that_is_pulled_low():
    bench = Bench("pcf8574", uses={"p7": OUT})
    bench.model.apply("p0", False)
    bench.start({"p7": False})
    assert bench.model.latch == 0b0111_1111


@pytest.mark.parametrize(
    ("kind", "pin", "use", "words"),
    [("mcp23017", "b7", Use(IN), "output only"), ("pcf8574", "p0", Use(IN, pullup=False), "switched off")],
)
def test_doubtful_uses_get_a_warning(kind, pin, use, words):
    bench = Bench(kind)
    (finding,) = bench.driver.review(bench.settings, {**bench.uses, pin: use})
    assert (finding.channel, finding.fatal) == (pin, False)
    assert words in finding.message


def test_a_chip_that_goes_before_its_write_is_read_back_is_not_called_missing():
    bench = Bench("mcp23017", uses={"a0": Role.DIGITAL_OUT}, limits=PLAIN._replace(reports_writes=False))
    bench.start({"a0": False})
    bench.bus.after = bench.bus.wires.targets.clear
    with pytest.raises(BusFault):
        bench.chip.write({"a0": True})
    assert bench.model.output("a0") is True
