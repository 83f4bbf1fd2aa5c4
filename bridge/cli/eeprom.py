"""`i2c2mqtt eeprom`."""

import argparse

from adapters.i2c import finish
from adapters.options import Address, Choice
from bridge.cli.kit.arguments import add_common, checked
from bridge.cli.kit.images import add_image_arguments, image_to_write, show_read, show_written
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import progress
from bridge.errors import UsageError
from bridge.probing.recognition import EEPROM_ADDRESSES
from devices.kit.eeprom import EEPROMS, Eeprom


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Print, save or write the contents of a 24Cxx EEPROM. Only pages that differ are written, and all "
        "are verified. Name the right TYPE even to read: a small chip may store a larger one's second "
        "offset byte.",
        "eeprom horter_usb:/dev/ttyUSB0 0x50 24c32 --read backup.bin",
        "eeprom horter_usb:/dev/ttyUSB0 0x50 24c32 --write backup.bin",
        "eeprom --simulate linux_i2c 0x50 24c02 --count 32",
    )
    parser.add_argument("address", metavar="ADDRESS", type=checked(Address()), help="0x50 to 0x57")
    parser.add_argument("type", metavar="TYPE", type=checked(Choice(*EEPROMS)), help=", ".join(EEPROMS))
    add_image_arguments(parser, first=0)


def run(args: argparse.Namespace) -> int:
    if args.address not in EEPROM_ADDRESSES:
        raise UsageError(f"a 24Cxx cannot be at {args.address:#04x}. Use 0x50 to 0x57.")
    image = image_to_write(args)
    with find_target(args).connect_bus(eeprom=args.type) as bus:
        eeprom = Eeprom(bus, args.address, args.type)
        if image is None:
            if args.offset >= eeprom.size:
                raise UsageError(f"a {args.type} ends at offset {eeprom.size - 1:#x}.")
            with progress("Reading") as report:
                found = finish(eeprom.read(args.offset, args.count, report))
            show_read(args, found)
        else:
            with progress("Writing") as report:
                written = finish(eeprom.write(image, args.offset, report))
            show_written(args, written, len(image))
    return 0
