"""`i2c2mqtt scan`."""

import argparse
from collections.abc import Collection, Iterator

from adapters.i2c import CHIP_ADDRESSES, I2cBus
from bridge.cli.kit.arguments import add_common
from bridge.cli.kit.target import find_target, refusal_is_failure
from bridge.cli.kit.terminal import COLUMNS, show, watch
from bridge.probing.recognition import likely_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Print i2cdetect's grid of the addresses that answer, and the chips that may be there. "
        "No data byte is written to any chip.",
        "scan horter_usb:/dev/ttyUSB0",
        "scan -c config.yaml cellar",
        "scan --simulate pclink_smart_io",
    )


def run(args: argparse.Namespace) -> int:
    target = find_target(args).as_master()
    with target.connect() as bus, refusal_is_failure():
        found = scan(bus)
    chips = {
        f"{address:#04x}": [target.devices[address].type]
        if address in target.devices
        else likely_names(address)
        for address in found
    }
    names = [
        f"{address}: {', '.join(kinds) or 'no chip that i2c2mqtt knows'}" for address, kinds in chips.items()
    ]
    show(args, {"addresses": list(chips), "chips": chips}, [*_grid(found), *([""] if names else []), *names])
    return 0


def scan(bus: I2cBus) -> list[int]:
    return watch("Scanning", bus.scan_steps(), len(CHIP_ADDRESSES))


def _grid(found: Collection[int]) -> Iterator[str]:
    yield COLUMNS
    for row in range(0, 0x80, 16):
        cells = (
            f"{address:02x} " if address in found else "-- " if address in CHIP_ADDRESSES else "   "
            for address in range(row, row + 16)
        )
        yield f"{row:02x}: {''.join(cells)}"
