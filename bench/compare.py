#!/usr/bin/env python3
"""Measures outcore. Each run is a whole process, contenders take turns, and every output is checked.

The medians are printed as a Markdown table. That and the chart are also left beside the programs.
It fails if a program does, if an output is wrong, or if outcore takes 8 MiB more than its budget.
"""

import argparse
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True

from harness import report
from harness.studies import STUDIES
from harness.workloads import Bench


def parse_options():
    listing = "studies:\n" + "".join(f"  {name:13}{study.__doc__}\n" for name, (study, _) in STUDIES.items())
    parser = argparse.ArgumentParser(prog="cmake/dev bench", description=__doc__, epilog=listing,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", nargs="?", default="peers", choices=STUDIES, metavar="STUDY", help="by default, peers")
    parser.add_argument("--filter", default="", help="only workloads that match this regular expression")
    parser.add_argument("--scale", type=float, default=1, help="data size; the default, 1, is about a gigabyte")
    parser.add_argument("--memory", type=int, default=0, help="the budget in MiB; by default, each workload's own")
    parser.add_argument("--threads", type=int, default=2, help="for every program; by default, 2")
    parser.add_argument("--direct", action="store_true", help="outcore uses direct I/O, except on CSV")
    parser.add_argument("--runs", type=int, default=3, help="of each program; by default, 3")
    parser.add_argument("--dir", default=os.environ.get("TMPDIR") or "/var/tmp", help="for all data")
    parser.add_argument("--update-docs", action="store_true", help="put the table and the chart into docs/")
    parser.add_argument("--programs", type=Path, default=Path(__file__).parent.parent / "build/bench",
                        help="the folder with the programs and peers")

    options = parser.parse_args()
    options.programs = options.programs.resolve()
    names = STUDIES[options.study][1]
    options.workloads = [name for name in names if re.search(options.filter, name)]
    if not options.workloads:
        parser.error("the filter matches none of " + ", ".join(names))
    if options.runs < 1 or options.scale <= 0:
        parser.error("--runs and --scale must be positive")
    if not os.path.isdir(options.dir):
        parser.error(f"there is no directory '{options.dir}'")
    if not (options.programs / "sort_tool").exists() or shutil.which("time") is None:
        parser.error("sort_tool or GNU time is missing: 'cmake/dev bench' provides both")
    return options


def main():
    options = parse_options()
    with tempfile.TemporaryDirectory(prefix="outcore-bench-", dir=options.dir) as directory:
        bench = Bench(options, Path(directory).resolve())
        header, *rows = STUDIES[options.study][0](bench, options.workloads)

    print(report.markdown(header, rows), end="")
    report.write(options.programs, options.study, header, rows)
    if options.update_docs:
        report.update_docs(options.study, header, rows)
    return 1 if bench.failed else 0


if __name__ == "__main__":
    sys.exit(main())
