"""`i2c2mqtt transfer`."""

import argparse

from adapters.i2c import CHIP_ADDRESSES, I2cBus
from adapters.notation import Transfer, parse_transfers
from bridge.cli.kit.arguments import add_common
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import show
from bridge.errors import UsageError

LAST_SEVEN_BIT_ADDRESS = 0x7F


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Write and read bytes in i2ctransfer's notation, and print one line for each read. A write and "
        "the read after it have a repeated start between them if the adapter has one; a STOP separates "
        "all other messages.",
        "transfer horter_usb:/dev/ttyUSB0 w3@0x50 0x10 0xde 0xad",
        "transfer --simulate daubach_rs232 w1@0x50 0x00 r8",
    )
    parser.add_argument(
        "messages",
        metavar="MESSAGE",
        nargs="+",
        help="rLENGTH[@ADDRESS], or wLENGTH[@ADDRESS] and its bytes; "
        "=, +, - or p after a byte fills the rest of the write",
    )
    parser.add_argument(
        "-a", "--all", action="store_true", help="allow the reserved addresses 0x00-0x07 and 0x78-0x7f"
    )


def run(args: argparse.Namespace) -> int:
    transfers = parse_transfers(" ".join(args.messages))
    reads: list[bytes] = []
    with find_target(args).connect_bus() as bus:
        for (
            transfer
        ) in transfers:  # all of them first, so that a mistake in the last leaves nothing half done
            _check(bus, transfer, args.all)
        for transfer in transfers:
            if data := bus.transfer(*transfer):
                reads.append(data)
                if not args.json:  # at once, since a later transfer may fail
                    print(" ".join(f"{byte:#04x}" for byte in data))
    show(args, {"data": list(b"".join(reads)), "reads": [list(data) for data in reads]}, [])
    return 0


def _check(bus: I2cBus, transfer: Transfer, allow_reserved: bool) -> None:
    address = transfer.address
    if address <= LAST_SEVEN_BIT_ADDRESS:
        if address not in CHIP_ADDRESSES and not allow_reserved:
            raise UsageError(f"the address {address:#04x} is reserved. Add --all if you mean it.")
    elif address >> 1 in CHIP_ADDRESSES and not bus.limits.ten_bit_addresses:
        raise UsageError(
            f"{address:#04x} is not a 7-bit address. "
            f"For the data sheet's 8-bit {address:#04x}, write {address >> 1:#04x}."
        )
    bus.check_limits(address, len(transfer.write), transfer.read)
