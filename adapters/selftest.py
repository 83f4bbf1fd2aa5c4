"""Trying a started adapter, and each assumption that its driver makes."""

from collections.abc import Generator
from typing import Any, NamedTuple

from adapters.assumptions import Addresses, Outcome, Trial, Verdict, fails, holds, untried
from adapters.driver import Driver
from adapters.errors import AdapterError, LinkLost, Refused
from adapters.guard import RawBus
from adapters.i2c import CHIP_ADDRESSES, Steps

ROUND_TRIPS = 20
"""Enough to show a cable that damages one reply in ten."""
ANSWERS = "The adapter answers every request."
SCAN = "The bus can be scanned."


class Finding(NamedTuple):
    assumption: str
    verdict: Verdict


class Report(NamedTuple):
    info: dict[str, object]
    findings: list[Finding]

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.verdict.outcome is Outcome.FAILS]


def self_test(driver: Driver) -> Steps[Report]:
    """For an adapter that is a master. Hands the link back between trials; trouble ends up in the report."""
    report = Report({}, [])
    report.findings.append(Finding(ANSWERS, (yield from _answers(driver, report.info))))
    addresses, verdict = yield from _scan(driver)
    report.findings.append(Finding(SCAN, verdict))
    for trial in driver.trials():
        yield 0
        report.findings.append(Finding(trial.assumption, (yield from _try(trial, driver, addresses))))
    return report


def failure(error: AdapterError) -> Verdict:
    message = str(error)
    return fails(message[0].upper() + message[1:] if message.split()[0].isalpha() else message)


def _answers(driver: Driver, info: dict[str, object]) -> Steps[Verdict]:
    try:
        info.update(driver.info())
        for _ in range(ROUND_TRIPS):
            yield 0
            driver.check()
    except AdapterError as error:
        return failure(error)
    return holds(f"It passed {ROUND_TRIPS} checks in a row.")


def _scan(driver: Driver) -> Steps[tuple[Addresses, Verdict]]:
    try:
        taken = tuple((yield from RawBus(driver).scan_steps()))
    except Refused as refusal:
        return Addresses(), untried(failure(refusal).detail)
    except AdapterError as error:
        return Addresses(), failure(error)
    vacant = tuple(address for address in CHIP_ADDRESSES if address not in taken)
    listed = ", ".join(f"0x{address:02x}" for address in taken)
    return Addresses(taken, vacant), holds(f"Chips answer at {listed}." if taken else "No chip answers.")


def _try(trial: Trial[Any], driver: Driver, addresses: Addresses) -> Steps[Verdict]:
    was_open = driver.link.is_open
    try:
        result = trial.run(driver, addresses)
        return (yield from result) if isinstance(result, Generator) else result
    except AdapterError as error:
        if isinstance(error, LinkLost) and not was_open:
            return untried("The link was lost before.")
        return failure(error)
