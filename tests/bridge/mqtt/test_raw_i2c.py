"""Which addresses `request/i2c` reaches."""

import pytest
import yaml

from tests.adapters.rig import Memory
from tests.bridge.cellar import cellar


@pytest.fixture
def start(make_bench):
    def start(raw_i2c):
        config = yaml.safe_load(cellar())
        del config["adapters"]["cellar"]["raw_i2c"]
        if raw_i2c:
            config["adapters"]["cellar"]["raw_i2c"] = raw_i2c
        bench = make_bench(yaml.dump(config))
        chips = {address: Memory() for address in (0x00, 0x08, 0x50, 0x77, 0x78)}
        for address, chip in chips.items():
            bench.buses["cellar"].attach(address, chip)
        return bench.start(), chips

    return start


def errors(bench, address):
    """What a write is answered in each of the two notations."""
    requests = [f"w2@{address:#04x} 0x40 0x80", {"address": address, "write": [0x40, 0x80]}]
    return [bench.request("cellar", "i2c", request).get("error") for request in requests]


def test_it_is_off_until_asked_for_but_a_scan_works(start):
    bench, chips = start(None)
    assert all("Add raw_i2c: true to the adapter cellar" in error for error in errors(bench, 0x50))
    assert chips[0x50].events == []
    assert bench.request("cellar", "scan")["addresses"] == ["0x08", "0x48", "0x50", "0x77"]


def test_true_opens_every_address_that_is_not_reserved_or_a_devices(start):
    bench, chips = start(True)
    for address in (0x08, 0x77):
        assert errors(bench, address) == [None, None]
        assert chips[address].cells[0x40] == 0x80
    for address in (0x00, 0x78):
        assert all(errors(bench, address))
        assert chips[address].events == []
    assert all("0x48 belongs to tank" in error for error in errors(bench, 0x48))
    assert not bench.parts["tank"].output("aout")
    assert all("0x51" in error for error in errors(bench, 0x51))
    assert "offline" not in bench.payloads("cellar/availability")


def test_a_list_opens_exactly_its_addresses(start):
    bench, chips = start([0x48, 0x50])
    assert errors(bench, 0x48) == [None, None]
    assert bench.parts["tank"].output("aout") == pytest.approx(2.5)
    assert all("0x77 is not in the adapter's raw_i2c list" in error for error in errors(bench, 0x77))

    # One closed address refuses the whole request, before its first transfer.
    assert bench.request("cellar", "i2c", "w2@0x50 0x00 0xff w1@0x77 0x00")["status"] == "error"
    assert chips[0x50].events == chips[0x77].events == []
