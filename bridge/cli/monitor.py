"""`i2c2mqtt monitor`."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice

from adapters.daubach_rs232.monitor import Transaction
from adapters.options import Integer
from bridge.cli.kit.arguments import add_common, checked
from bridge.cli.kit.target import find_target
from bridge.cli.kit.terminal import note, show


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_common(
        parser,
        "Print another master's traffic, one transaction on each line, until Ctrl-C. The Daubach adapter "
        "drops its outputs and opens its relay for this, and is left idle by a BREAK. "
        "The I2CDriver only listens.",
        "monitor i2cdriver:/dev/ttyUSB0",
        "monitor --simulate daubach_rs232 --json --count 4",
    )
    parser.add_argument(
        "-n",
        "--count",
        metavar="N",
        type=checked(Integer(1, 10**9)),
        help="stop after N transactions, or with --raw after N bytes",
    )
    parser.add_argument(
        "--raw",
        action="store_true",
        help="show the adapter's stream; the Daubach's is each bus byte, then 41 (acknowledged) or 4e (not)",
    )


def run(args: argparse.Namespace) -> int:
    target = find_target(args, "daubach_rs232", "i2cdriver")
    is_daubach = target.kind == "daubach_rs232"
    # Starting an I2CDriver would clock a bus that another master is using.
    with target.connect(start=is_daubach) as driver:
        if is_daubach and driver.line.can_break:  # otherwise it is about to refuse
            note("Warning: monitor mode drops the adapter's outputs and opens its relay. Ctrl-C ends it.")
        with closing(driver.monitor_raw() if args.raw else driver.monitor()) as stream:
            if args.raw:
                for piece in _first_bytes(stream, args.count):
                    show(args, {"data": list(piece)}, [piece.hex(" ")])
            else:
                for transaction in islice(stream, args.count):
                    show(args, transaction.as_json(), [_line(transaction)])
    return 0


def _first_bytes(pieces: Iterable[bytes], count: int | None) -> Iterator[bytes]:
    for piece in filter(None, pieces):
        yield piece[:count]
        if count is not None and (count := count - len(piece)) <= 0:
            return


def _line(transaction: Transaction) -> str:
    words = [f"{transaction.address:#04x}", "read " if transaction.reading else "write"]
    words += [f"{byte:#04x}" for byte in transaction.data]
    return " ".join([*words, "(not acknowledged)"] if transaction.refused else words).rstrip()
