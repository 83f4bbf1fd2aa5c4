"""Recorded adapters as regression tests: make the calls that were recorded, and assert what is right."""

from pathlib import Path

import adapters

TRACES = Path(__file__).with_name("traces")


def test_a_modem_that_takes_the_high_address_byte_first():
    with adapters.connect(f"horter_usb:replay://{TRACES}/horter_high_first.txt") as bus:
        assert bus.read(0x20, 1) == b"\xb7"
