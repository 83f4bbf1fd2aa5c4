"""`i2c2mqtt info`."""

import argparse

from bridge.cli.kit.arguments import add_common
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import fields, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Show what the adapter holds: firmware version, variant, frequency, pull-ups, pin functions or "
        "network settings, whichever it has. Options such as frequency are not applied first.",
        "info pclink_smart_io:/dev/ttyACM0",
        "info --simulate --json coptonix_lan",
    )


def run(args: argparse.Namespace) -> int:
    target = find_target(args).as_found()
    # Starting the LAN converter would set its mode, and it answers without.
    with target.connect(start=target.kind != "coptonix_lan") as driver:
        info = {"type": target.kind, "model": driver.model, **driver.info()}
    if target.kind == "daubach_rs232":
        info["frequency"] = None  # it cannot be read: the driver knows only what it has set itself
    show(args, info, fields(info))
    return 0
