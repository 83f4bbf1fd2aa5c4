"""`i2c2mqtt counters`."""

import argparse

from adapters.daubach_rs232.driver import DaubachRs232
from adapters.options import Integer
from bridge.cli.kit.arguments import add_common, checked
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import fields, note, show
from bridge.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Show the 16-bit hardware counts of a Daubach or PC-Link adapter. The bridge's totals are kept "
        "apart from them; clearing loses the pulses that it has not read yet.",
        "counters daubach_rs232:/dev/ttyUSB0",
        "counters --simulate daubach_rs232 --counter 1 --clear",
    )
    parser.add_argument("--counter", metavar="N", type=checked(Integer(0, 7)), help="only this counter")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--clear", action="store_true", help="set them to zero after reading (Daubach)")
    action.add_argument("--stop", action="store_true", help="stop them after reading (PC-Link)")


def run(args: argparse.Namespace) -> int:
    target = find_target(args, "daubach_rs232", "pclink_smart_io").as_found()
    if args.clear and target.kind != "daubach_rs232":
        raise UsageError("only a Daubach adapter can clear its counters. Use i2c2mqtt reset for a PC-Link.")
    if args.stop and target.kind != "pclink_smart_io":
        raise UsageError("only a PC-Link can stop its counters.")
    with target.connect() as driver:
        daubach = isinstance(driver, DaubachRs232)
        numbers = range(driver.input_count if daubach else 2) if args.counter is None else [args.counter]
        read = driver.read_counter if daubach else driver.get_counter
        counts = {f"counter{number}": read(number) for number in numbers}
        if args.clear and args.counter is None:
            driver.clear_counters()
        elif args.clear:
            driver.clear_counter(args.counter)
        elif args.stop:
            for number in numbers:
                driver.stop_counter(number)
    show(args, counts, fields(counts))
    if args.clear or args.stop:
        note(f"{'Cleared' if args.clear else 'Stopped'} {', '.join(counts)}.")
    return 0
