"""Chips on a Linux bus that speaks only SMBus, or that a second bridge uses too."""

import pytest

from adapters.errors import Refused
from adapters.linux_i2c import LinuxI2c
from devices.catalogue import all_chips
from devices.channel import Role
from tests.adapters.rig import rig
from tests.devices.bench import Bench

I801, PIIX4 = 0x0FFF0008, 0x037F0000
"""What i2c-i801.c and i2c-piix4.c offer."""
CHIPS = sorted({chip.types[0] for chip in all_chips().values()} - {"registers", "circuitpython"})
LONG_READS = {"aht20", "bh1750", "mcp3424", "mcp4725", "pcf8575", "scd4x", "sht3x", "sht4x"}
"""They are read several bytes at a time without a register's address."""
BEYOND = {
    I801: LONG_READS | {"pcf8591"},
    PIIX4: LONG_READS | {"pcf8591", "bmp280", "bme280", "horter_i2hae", "pca9685"},
}


def on_bus(driver, kind, *arguments):
    bench = Bench(kind, *arguments)
    bench.chip = bench.driver(driver, bench.address, bench.settings, bench.uses)
    return bench


def opened(made):
    driver = LinuxI2c(made.port.link("linux_i2c", {}), {})
    driver.link.open()
    driver.start()
    return driver


@pytest.mark.parametrize("functionality", BEYOND)
@pytest.mark.parametrize("kind", CHIPS)
def test_a_chip_works_on_an_smbus_controller_or_is_refused_by_name_untouched(kind, functionality):
    with rig("linux_i2c") as made:
        made.firmware.functionality = functionality
        bench, plain = on_bus(opened(made), kind), Bench(kind)
        made.firmware.bus.attach(bench.address, bench.model)
        if kind in BEYOND[functionality]:
            with pytest.raises(Refused, match=f"the {bench.driver.model} at .* only SMBus"):
                bench.start()
            assert not made.port.requests
            return
        outputs = {name: 1 for name, use in bench.uses.items() if use.role is Role.ANALOG_OUT}
        assert bench.start(outputs) == plain.start(outputs)
        assert bench.recover() == plain.recover()


def test_a_pcf8591_without_its_output_works_with_block_reads():
    with rig("linux_i2c") as made:
        made.firmware.functionality = I801
        bench = on_bus(opened(made), "pcf8591", {}, {"ain1": Role.ANALOG_IN})
        made.firmware.bus.attach(bench.address, bench.model)
        bench.model.apply("ain1", 2.5)
        bench.start()
        assert bench.poll() == {"ain1": 2.5}


def test_two_bridges_share_a_bus_but_not_a_chip_and_a_tool_reaches_all():
    with rig("linux_i2c") as made:
        one, other, tool = opened(made), opened(made), opened(made)
        first, rival, neighbour = on_bus(one, "lm75"), on_bus(other, "lm75"), on_bus(other, "mcp9808")
        for bench in (first, neighbour):
            made.firmware.bus.attach(bench.address, bench.model)
            bench.start()
        made.port.requests.clear()
        with pytest.raises(Refused, match=r"the LM75 at 0x48 .* another bridge"):
            rival.start()
        assert not made.port.requests
        assert first.poll() == neighbour.poll() == {"temperature": 21.5}
        assert tool.write_read(0x48, b"\0", 2) == b"\x15\x80"
        one.link.close()
        rival.start()
        assert rival.poll() == {"temperature": 21.5}
        one.link.open()
        with pytest.raises(Refused, match="another bridge"):
            first.poll()
