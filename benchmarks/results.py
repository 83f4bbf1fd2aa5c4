"""The samples of a run."""

import statistics
from collections import defaultdict

from benchmarks.programs import BRIDGE, Program


class NotMeasured(LookupError):
    """That scenario or program was left out of the run."""


class Results:
    def __init__(self) -> None:
        self.samples: defaultdict[tuple[str, str, str], list[float]] = defaultdict(list)
        """By scenario, figure and program."""
        self.failed: list[str] = []
        """The scenarios in which a program got stuck."""

    def of(self, scenario: str, figure: str, program: Program = BRIDGE) -> list[float]:
        return self.samples.get((scenario, figure, program.name), [])

    def median(self, scenario: str, figure: str, program: Program = BRIDGE) -> float:
        return statistics.median(self._some(scenario, figure, program))

    def p99(self, scenario: str, figure: str, program: Program = BRIDGE) -> float:
        return percentile(self._some(scenario, figure, program))

    def _some(self, scenario: str, figure: str, program: Program) -> list[float]:
        if not (samples := self.of(scenario, figure, program)):
            raise NotMeasured(scenario, figure, program.name)
        return samples

    def listing(self) -> str:
        return "\n".join(
            f"{scenario:22} {figure:15} {program:14} median {statistics.median(samples):<10.4g} "
            f"p99 {percentile(samples):<10.4g} of {len(samples)}"
            for (scenario, figure, program), samples in sorted(self.samples.items())
        )


def percentile(samples: list[float]) -> float:
    """The 99th, by nearest rank."""
    return sorted(samples)[-1 - len(samples) // 100]
