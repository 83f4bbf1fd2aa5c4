"""`i2c2mqtt lines`."""

import argparse

from bridge.cli.kit.arguments import add_common
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import fields, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Have the Horter modem pull SDA, SCL and INT low in turn, to find a stuck line, a short or a "
        "missing supply. The lines are always released. A fault gives exit status 1.",
        "lines horter_usb:/dev/ttyUSB0",
        "lines --simulate horter_usb",
    )


def run(args: argparse.Namespace) -> int:
    with find_target(args, "horter_usb").connect() as driver:
        test = driver.line_test()
    levels = {line: "high" if high else "low" for line, high in test.levels.items()}
    show(args, test._asdict(), [*fields(levels), *(test.problems or ["No fault found."])])
    return 1 if test.problems else 0
