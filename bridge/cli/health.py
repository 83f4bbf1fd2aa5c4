"""`i2c2mqtt health`."""

import argparse

from bridge.cli.kit.config_argument import add_config_argument
from bridge.config import load_state_dir
from bridge.state.folder_lock import HEALTHY, ask_health


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exit status 1 if the bridge does not run, hangs or has no broker."
    add_config_argument(parser)


def run(args: argparse.Namespace) -> int:
    ask_health(load_state_dir(args.config))
    print(HEALTHY)
    return 0
