"""The argument of the commands that work on a whole configuration."""

import argparse
import os
from pathlib import Path


def add_config_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-c",
        "--config",
        metavar="FILE",
        type=Path,
        default=os.environ.get("I2C2MQTT_CONFIG") or "config.yaml",
        help="the configuration (default: $I2C2MQTT_CONFIG, else config.yaml)",
    )
