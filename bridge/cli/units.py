"""`i2c2mqtt units`."""

import argparse

from bridge.cli.kit.arguments import add_common, add_range
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import note, show, watch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Print the DIP addresses of the Coptonix RS-485 units that answer on a line. Trying all 256 takes "
        "about ten seconds, and only reads each unit's pins.",
        "units coptonix_rs485:/dev/ttyUSB0",
        "units --simulate coptonix_rs485 --range 0-15",
    )
    add_range(parser, "DIP addresses")


def run(args: argparse.Namespace) -> int:
    with find_target(args, "coptonix_rs485").connect(start=False) as driver:
        units = watch("Searching", driver.find_units(args.range), len(args.range))
    show(args, {"dip_addresses": units}, [f"dip_address={unit}" for unit in units])
    if not units:
        note("No unit answers. Check their power, and try the two wires the other way round.")
    return 0
