"""Runs the scenarios, the programs in turn, and prints the tables of docs/performance.md."""

import argparse
import sys
from pathlib import Path

from benchmarks.chart import draw
from benchmarks.report import comparisons, rewritten, tables
from benchmarks.rounds import measure
from benchmarks.scenarios import SCENARIOS
from benchmarks.trial import MOSQUITTO


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("only", nargs="*", help="run only the scenarios that begin like this")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--chart", type=Path, metavar="FILE", help="also draw the chart, as SVG")
    parser.add_argument("--page", type=Path, metavar="FILE", help="also replace those tables in this page")
    args = parser.parse_args()
    scenarios = [one for one in SCENARIOS if one.name.startswith(tuple(args.only) or "")]
    if not scenarios:
        parser.error(f"the scenarios are: {', '.join(one.name for one in SCENARIOS)}.")
    if args.rounds < 1 or (args.chart and args.only):
        parser.error("--rounds must be at least 1, and --chart needs all scenarios.")
    if not MOSQUITTO:
        sys.exit("the benchmark needs Mosquitto: apt-get install mosquitto")
    results = measure(scenarios, args.rounds)
    print(*[results.listing()] * bool(args.only), *tables(results), sep="\n\n")
    if args.page:
        args.page.write_text(rewritten(args.page.read_text("utf-8"), tables(results)), "utf-8")
    if results.failed:
        sys.exit(f"these scenarios failed: {', '.join(results.failed)}.")
    if args.chart:
        args.chart.write_text(draw(comparisons(results)))


main()
