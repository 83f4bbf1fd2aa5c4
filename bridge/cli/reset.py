"""`i2c2mqtt reset`."""

import argparse

from bridge.cli.kit.arguments import add_common
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import progress, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Restart a PC-Link and wait for its USB port to come back. Its outputs and counts return to their "
        "power-up state; what it has stored stays.",
        "reset pclink_smart_io:/dev/ttyACM0",
        "reset --simulate pclink_smart_io",
    )


def run(args: argparse.Namespace) -> int:
    with find_target(args, "pclink_smart_io").as_found().connect() as driver, progress("Restarting"):
        driver.reset()
    show(args, {"firmware": driver.firmware}, [f"The module is back, with firmware {driver.firmware}."])
    return 0
