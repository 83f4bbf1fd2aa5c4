"""`i2c2mqtt run`."""

import argparse
from functools import partial

from bridge.cli.kit.config_argument import add_config_argument
from bridge.config import load
from bridge.daemon import Daemon


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "SIGHUP reloads the configuration. SIGTERM stops pulses and motors, and nothing else."
    add_config_argument(parser)
    parser.add_argument(
        "--simulate",
        action="store_true",
        help="stand simulators in for the adapters and chips, under a base topic of its own",
    )


def run(args: argparse.Namespace) -> int:
    config = load(args.config)
    if args.simulate:
        from bridge.demo.simulation import as_guest, simulated_daemon

        with simulated_daemon(as_guest(config, "simulated")) as (daemon, _):
            daemon.run()
    else:
        Daemon(config, partial(load, args.config)).run()
    return 0
