"""Running scenarios, with the programs taking turns."""

import random
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import islice

from benchmarks.programs import Program
from benchmarks.results import Results
from benchmarks.scenarios import Scenario
from benchmarks.trial import Trial

SAMPLES_IN_A_TURN = 20


def measure(scenarios: Sequence[Scenario], rounds: int) -> Results:
    random.seed(0)
    wanted = {program for scenario in scenarios for program in scenario.jobs}
    ready = {program for program in wanted if program.prepare()}
    results = Results()
    for round_ in range(rounds):
        for scenario in (one for one in scenarios if round_ < (one.most_rounds or rounds)):
            print(f"round {round_ + 1} of {rounds}: {scenario.name}", file=sys.stderr)
            programs = [one for one in scenario.jobs if one in ready and round_ < (one.most_rounds or rounds)]
            first = round_ % len(programs)
            programs = programs[first:] + programs[:first]
            for group in [programs] if scenario.together else ([one] for one in programs):
                try:
                    _run(scenario, group, results)
                except TimeoutError as error:  # the other scenarios' figures are still worth having
                    print(error, file=sys.stderr)
                    results.failed.append(scenario.name)
    return results


def _run(scenario: Scenario, programs: Sequence[Program], results: Results) -> None:
    with ExitStack() as stack:
        trials = [stack.enter_context(Trial(program, scenario.jobs[program])) for program in programs]
        running = {trial.program: scenario.measure(trial) for trial in trials}
        while running:
            for program, samples in list(running.items()):
                turn = list(islice(samples, SAMPLES_IN_A_TURN))
                for figure, sample in turn:
                    results.samples[scenario.name, figure, program.name].append(sample)
                if not turn:
                    del running[program]
