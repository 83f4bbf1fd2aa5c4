import pytest

from adapters.errors import NoAcknowledge
from tests.devices.bench import Bench


def test_the_chip_gets_the_bytes_and_nothing_else():
    bench = Bench("raw", address=0x3C)
    bench.start()
    bench.chip.send(b"\x00\xaf")
    assert bench.recover() == {}
    bench.chip.send(b"\x01")
    assert list(bench.model.received) == [b"\x00\xaf", b"\x01"]
    assert not bench.channels


def test_a_missing_chip_is_noticed():
    bench = Bench("raw")
    bench.bus.wires.detach(bench.address)
    with pytest.raises(NoAcknowledge, match="probe: false"):
        bench.chip.check()
    with pytest.raises(NoAcknowledge):
        bench.chip.send(b"\x01")


def test_without_probing_the_chip_is_left_alone():
    bench = Bench("raw", {"probe": "false"})
    bench.start()
    bench.recover()
    assert not bench.bus.transfers
