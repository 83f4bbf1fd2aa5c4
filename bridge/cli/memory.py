"""`i2c2mqtt memory`."""

import argparse
import math

from adapters.coptonix_lan.setup import FIRST_WRITABLE, MEMORY_SIZE, PAGE_SIZE, READ_STEP, ConverterSetup
from bridge.cli.kit.arguments import add_common
from bridge.cli.kit.images import add_image_arguments, image_to_write, show_read, show_written
from bridge.cli.kit.target import find_target, refusal_is_failure
from bridge.cli.kit.terminal import watch
from bridge.errors import Failure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Print, save or write the LAN converter's user memory, 0x0100 to 0x1fff. What lies below can only "
        "be read. `i2c2mqtt settings` turns the write protection on and off.",
        "memory coptonix_lan:i2c-attic.local --read backup.bin",
        'memory coptonix_lan:i2c-attic.local --offset 0x200 --data "de ad"',
        "memory --simulate coptonix_lan --count 32",
    )
    add_image_arguments(parser, first=FIRST_WRITABLE)


def run(args: argparse.Namespace) -> int:
    image = image_to_write(args)
    count = len(image) if image else args.count or max(MEMORY_SIZE - args.offset, 1)
    with find_target(args, "coptonix_lan").connect(start=False) as driver:
        driver.check_memory(args.offset, count, writing=image is not None)
        with refusal_is_failure():
            found = _read(driver, args.offset, count)
            if image is None:
                show_read(args, found)
            else:
                if found != image:
                    _write(driver, args.offset, image)
                show_written(args, count if found != image else 0, count)
    return 0


def _read(driver: ConverterSetup, offset: int, count: int) -> bytes:
    return watch("Reading", driver.read_memory_steps(offset, count), math.ceil(count / READ_STEP))


def _write(driver: ConverterSetup, offset: int, image: bytes) -> None:
    watch("Writing", driver.write_memory_steps(offset, image), math.ceil(len(image) / PAGE_SIZE))
    for at, (wanted, held) in enumerate(zip(image, _read(driver, offset, len(image)), strict=True), offset):
        if held != wanted:
            raise Failure(
                f"byte {at:#06x} reads {held:#04x} after writing {wanted:#04x}. Is the memory worn?"
            )
