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
from harness.studies import PAGE, STUDIES
from harness.workloads import Bench


def parse_options(arguments):
    listing = "studies:\n" + "".join(f"  {name:13}{study.__doc__}\n" for name, (study, _) in STUDIES.items())
    listing += f"  {'all':13}every table of docs/benchmarks.md, each with its own options; needs --tpch, and takes hours\n"
    parser = argparse.ArgumentParser(prog="cmake/dev bench", description=__doc__, epilog=listing,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", nargs="?", default="peers", choices=[*STUDIES, "all"], metavar="STUDY", help="by default, peers")
    parser.add_argument("--filter", default="", help="only workloads that match this regular expression; with all, only such tables")
    parser.add_argument("--scale", type=float, default=1, help="data size; the default, 1, is about a gigabyte")
    parser.add_argument("--memory", type=int, default=0, help="the budget in MiB; by default, each workload's own")
    parser.add_argument("--threads", type=int, default=2, help="for every program; by default, 2")
    parser.add_argument("--direct", action="store_true", help="the library's jobs use direct I/O; those of the outcore command do not")
    parser.add_argument("--runs", type=int, default=3, help="of each program; by default, 3")
    parser.add_argument("--dir", default=os.environ.get("TMPDIR") or "/var/tmp", help="for all data")
    parser.add_argument("--tpch", type=Path, metavar="FOLDER", help="TPC-H's tables and queries; see docs/benchmarks.md")
    parser.add_argument("--update-docs", action="store_true", help="put the table and the chart into docs/")
    parser.add_argument("--programs", type=Path, default=Path(__file__).parent.parent / "build/bench",
                        help="the folder with the programs and peers")

    options = parser.parse_args(arguments)
    options.programs = options.programs.resolve()
    options.tpch = options.tpch and options.tpch.resolve()
    names = PAGE if options.study == "all" else STUDIES[options.study][1]
    options.workloads = [name for name in names if re.search(options.filter, name)]
    if not options.workloads:
        parser.error("the filter matches none of " + ", ".join(names))
    if "tpch" in [options.study, *options.workloads]:
        if not options.tpch or not all(any(options.tpch.glob(files)) for files in ("*.csv", "*.sql", "dss.ddl")):
            parser.error("--tpch must name a folder with tables (*.csv), queries (*.sql) and their schema (dss.ddl)")
    if options.runs < 1 or options.scale <= 0:
        parser.error("--runs and --scale must be positive")
    if not os.path.isdir(options.dir):
        parser.error(f"there is no directory '{options.dir}'")
    if not (options.programs / "sort_tool").exists() or shutil.which("time") is None:
        parser.error("sort_tool or GNU time is missing: 'cmake/dev bench' provides both")
    return options


def measure(options, marker):
    """Runs one study, and returns whether it failed. `marker` names its table in the docs."""
    with tempfile.TemporaryDirectory(prefix="outcore-bench-", dir=options.dir) as directory:
        bench = Bench(options, Path(directory).resolve())
        header, *rows = STUDIES[options.study][0](bench, options.workloads)

    print(report.markdown(header, rows), end="", flush=True)
    report.write(options.programs, marker, header, rows)
    if options.update_docs:
        report.update_docs(marker, header, rows)
    return bench.failed


def main():
    options = parse_options(sys.argv[1:])
    if options.study != "all":
        return int(measure(options, options.study))

    shared = [f"--dir={options.dir}", f"--programs={options.programs}", f"--threads={options.threads}"]
    shared += ["--update-docs"] * options.update_docs + [f"--tpch={options.tpch}"] * bool(options.tpch)
    shared += ["--direct"] * options.direct
    failed = []
    for marker in options.workloads:
        print(f"\n## {marker}\n", flush=True)
        own = parse_options([f"--runs={options.runs}", f"--memory={options.memory}", *PAGE[marker].split(), *shared])
        own.scale *= options.scale
        failed += [marker] * measure(own, marker)
    return "these studies failed: " + ", ".join(failed) if failed else 0


if __name__ == "__main__":
    sys.exit(main())
