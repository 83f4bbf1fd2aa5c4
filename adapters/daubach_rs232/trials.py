"""The assumptions on the Daubach adapter's page, as trials."""

from adapters.assumptions import (
    NEEDS_A_CHIP,
    Addresses,
    Trial,
    Verdict,
    cannot_try,
    fails,
    holds,
    missing_chip,
    readable_chip,
    untried,
)
from adapters.daubach_rs232.driver import BAUD, BUFFER, DaubachRs232
from adapters.errors import SettingsLost

COUNTER_RANGE = 0x10000


def baud_rate(adapter: DaubachRs232, addresses: Addresses) -> Verdict:
    adapter.read_inputs()
    return holds(f"It answers at {BAUD} baud.")


def bit_rate(adapter: DaubachRs232, addresses: Addresses) -> Verdict:
    return holds(f"It took a {'character' if adapter.rate_as_character else 'number'}.")


def bad_command(adapter: DaubachRs232, addresses: Addresses) -> Verdict:
    adapter.read_inputs()
    if adapter.line.find():
        adapter.line.in_step = False
        raise SettingsLost("a bad command left the adapter idle.")
    return holds("It gave one of them, and stayed awake.")


def counter_order(adapter: DaubachRs232, addresses: Addresses) -> Verdict:
    """Counters may be running, so each single count has to lie between two readings of all."""
    before = adapter.read_counters()
    singles = [adapter.read_counter(number) for number in range(adapter.input_count)]
    after = adapter.read_counters()
    for number, (first, single, last) in enumerate(zip(before, singles, after, strict=True)):
        if (single - first) % COUNTER_RANGE > (last - first) % COUNTER_RANGE:
            return fails(f"Counter {number} reads as {single} alone, and as {first} among all.")
    if singles == singles[::-1]:
        return untried("It needs a few pulses on one input.")
    return holds("It agrees with COUNTER READ.")


def long_reads(adapter: DaubachRs232, addresses: Addresses) -> Verdict:
    if (chip := readable_chip(adapter, addresses)) is None:
        return NEEDS_A_CHIP
    adapter.read(chip, BUFFER)
    adapter.read(chip, BUFFER + 1)
    return holds(f"Both worked with 0x{chip:02x}.")


TRIALS: list[Trial[DaubachRs232]] = [
    Trial("The manual's 112.5 kBaud is a misprint.", baud_rate),
    Trial("INIT takes its bit rate as a character or as a number.", bit_rate),
    Trial("A bad command is answered with ? or E.", bad_command),
    Trial("COUNTER READ ALL sends the highest counter first.", counter_order),
    Trial("A missing chip gives E.", missing_chip),
    Trial("RXN reads 16 bytes, and longer reads work byte by byte.", long_reads),
    cannot_try("INIT leaves a running adapter's outputs and relay alone.", "They cannot be read back."),
    cannot_try("An idle adapter answers S for a command or for each byte.", "Idle mode drops the outputs."),
    cannot_try("Idle mode may or may not clear the counters.", "Idle mode drops the outputs."),
    cannot_try("TXN writes 16 bytes.", "It would write to a chip."),
    cannot_try("A monitor ignores every byte but a BREAK.", "Monitor mode drops the outputs."),
]
