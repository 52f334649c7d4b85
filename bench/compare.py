#!/usr/bin/env python3
"""Times outcore side by side with STXXL, GNU sort, DuckDB and SQLite, on differently shaped keys,
or in whole pipelines.

Each run is a whole process from file to file. Contenders take turns, every output is checked, and
the median is reported, as a Markdown table on standard output.
"""

import argparse
import mmap
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

# The ratio to the fastest peer that each workload aims for.
TARGETS = {"sort-u64": 3.5, "sort-kv": 3, "sort-kv-lambda": 1.5, "sort-100": 2, "sort-lines": 4,
           "join": 2.5, "join-merge": 1, "group-many": 2.5, "group-few": 1,
           "csv-sort": 3, "csv-join": 3, "csv-group": 1.5,
           "vector-fill": 1, "vector-scan": 1, "vector-iterate": 1,
           "btree-load": 2, "btree-find": 2, "btree-find-each": 2}
BUDGET_MIB = {"sort": 128, "join": 256, "group": 256, "csv": 256, "vector": 128, "btree": 32}
STRUCTURES = ("vector", "btree")  # They make their own data, and time a part of what they do.
CSV_JOBS = {"csv-sort": ["sort", "-k", "city", "-k", "amount"],
            "csv-join": ["join", "--on", "customer=cid"],
            "csv-group": ["group", "--by", "customer", "--agg", "count(*)", "--agg", "sum(amount)"]}
SHAPES = ["uniform", "sorted", "reversed", "equal", "few-values", "zipf", "zipf-ranks", "small-range"]
LINE_SHAPES = ["urls", "logs"]
PIPELINES = ["chain", "half-read", "sort-sort", "in-turn", "nested"]
PIPELINE_MIB = [8, 1024]
EXTRA_MIB = 8  # What a process may take beyond its budget.
DUCKDB_SCRIPT = Path(__file__).resolve().parent / "peers/duckdb.mjs"


@dataclass
class Input:
    workload: str
    shape: str
    paths: list
    expected: list  # The digest of an output file, or what another job prints.

    def kind(self):
        return self.workload.split("-")[0]


@dataclass
class Contender:
    name: str
    input: Input
    command: list
    environment: dict = field(default_factory=dict)
    times_itself: bool = False  # It prints its seconds last.
    seconds: list = field(default_factory=list)
    peak_mib: float = 0
    failure: str = ""

    def median(self):
        return statistics.median(self.seconds)

    def time(self):
        if self.failure:
            return self.failure
        return f"{self.median():.2f} s ({min(self.seconds):.2f}–{max(self.seconds):.2f})"


def warm_free_memory(size):
    """Touches memory and frees it. A virtual machine may have handed its idle memory to the host,
    and whichever program next fills the page cache would pay seconds to get it back."""
    size = min(size, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 4)
    with mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE) as memory:
        if hasattr(mmap, "MADV_HUGEPAGE"):
            memory.madvise(mmap.MADV_HUGEPAGE)
        memory[::mmap.PAGESIZE] = bytes(-(-size // mmap.PAGESIZE))


def numbers_in(printed):
    """What a program has printed, without STXXL's messages."""
    return [word for line in printed.splitlines() if line[:1].isdigit() for word in line.split()]


class Bench:
    def __init__(self, options, directory):
        self.options = options
        self.directory = directory
        self.output = directory / "output"
        self.failed = False

    def memory(self, data):
        return self.options.memory or BUDGET_MIB[data.kind()]

    def tool(self, name, *arguments):
        command = [str(part) for part in [self.options.programs / name, *arguments]]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()

    def generate(self, workload, shape):
        path = self.directory / f"input-{shape}"
        if workload.startswith(STRUCTURES):
            return Input(workload, shape, [], None)
        if workload in CSV_JOBS:
            paths = [path, path.with_suffix(".customers")]
            expected = self.tool("csv_tool", "generate", workload, *paths, shape, self.options.scale)
            return Input(workload, shape, paths if workload == "csv-join" else [path], expected)
        if workload.startswith("join"):
            paths = [path.with_suffix(".keys"), path]
            return Input(workload, shape, paths, self.tool("join_tool", "generate", *paths, shape, self.options.scale))
        if workload.startswith("group"):
            return Input(workload, shape, [path], self.tool("group_tool", "generate", workload, path, shape, self.options.scale))
        self.tool("sort_tool", "generate", workload, path, shape, self.options.scale)
        return Input(workload, shape, [path], self.tool("sort_tool", "digest", workload, path)[:2] + ["sorted"])

    def structure_job(self, name, program, data):
        command = [self.options.programs / program, data.workload, self.options.scale, self.memory(data), self.directory]
        return Contender(name, data, command, times_itself=True)

    def outcore(self, data):
        if data.kind() in STRUCTURES:
            ours = self.structure_job("outcore", "storage_tool", data)
            ours.command += [self.options.threads] + ["direct"] * self.options.direct
            return ours
        if data.kind() == "csv":
            command = [self.options.programs.parent / "outcore", *CSV_JOBS[data.workload], *data.paths, "-o", self.output]
            command += ["--memory", f"{self.memory(data)}M", "--threads", self.options.threads, "--temp-dir", self.directory]
            return Contender("outcore", data, command)
        if data.kind() == "join":
            command = ["join_tool", "merge" if data.workload == "join-merge" else "hash", *data.paths]
        elif data.kind() == "group":
            command = ["group_tool", data.workload, *data.paths]
        else:
            command = ["sort_tool", "sort", data.workload, *data.paths, self.output]
        command[0] = self.options.programs / command[0]
        command += [self.memory(data), self.options.threads, self.directory] + ["direct"] * self.options.direct
        return Contender("outcore", data, command)

    def duckdb(self, data):
        """Unless the job is on CSV, it reads its own tables, which are loaded before the clock starts."""
        modules = self.options.programs / "duckdb"
        script = ["node", DUCKDB_SCRIPT, modules]
        limits = [self.memory(data), self.options.threads, self.directory]
        if not shutil.which("node") or not (modules / "node_modules/@duckdb/node-api").exists():
            return Contender("DuckDB", data, [], failure="missing")
        if data.kind() == "csv":
            return Contender("DuckDB", data, script + [data.workload, ":memory:", *limits, self.output, *data.paths],
                             times_itself=True)

        database = self.directory / "input.duckdb"
        subprocess.run(script + ["load", database, *data.paths], check=True)
        return Contender("DuckDB", Input(data.workload, data.shape, [database], data.expected),
                         script + [data.kind(), database, *limits], times_itself=True)

    def peers(self, data):
        if data.kind() == "btree":
            return [self.structure_job("SQLite", "sqlite_peer", data)]
        if data.kind() == "vector":
            ways = ["plain"] if data.workload == "vector-iterate" else ["plain", "buffered"]
            return [self.stxxl(data, direct, way) for direct in ["on", "off"] for way in ways]
        if data.kind() != "sort":
            return [self.duckdb(data)]
        if data.workload == "sort-lines":
            return [self.gnu_sort(data)]
        return [self.stxxl(data, "on"), self.stxxl(data, "off")]

    def gnu_sort(self, data):
        command = ["sort", f"--buffer-size={self.memory(data)}M", f"--parallel={self.options.threads}"]
        command += ["-T", self.directory, "-o", self.output, *data.paths]
        return Contender("GNU sort", data, command, {"LC_ALL": "C"})

    def stxxl(self, data, direct, way=""):
        config = self.directory / f"stxxl-{direct}"
        config.write_text(f"disk={self.directory}/stxxl-disk,0,syscall unlink direct={direct}\n")
        environment = {"STXXLCFG": str(config), "OMP_NUM_THREADS": str(self.options.threads)}
        arguments = [self.options.scale, way] if way else [*data.paths, self.output]
        command = [self.options.programs / "stxxl_peer", data.workload, *arguments, self.memory(data)]
        return Contender(f"STXXL, {way and way + ', '}direct={direct}", data, command, environment, times_itself=bool(way))

    def outcome(self, data, printed):
        if data.kind() in ("sort", "csv"):
            return self.tool(f"{data.kind()}_tool", "digest", data.workload, self.output)
        return numbers_in(printed)[:2]

    def run_once(self, contender):
        data = contender.input
        command = [str(part) for part in contender.command]
        if shutil.which(command[0]) is None:
            contender.failure = "missing"
            return

        # Reading the input puts it in the page cache. Syncing keeps earlier writes off the clock.
        subprocess.run(["cat", os.devnull, *data.paths], stdout=subprocess.DEVNULL, check=True)
        self.output.unlink(missing_ok=True)
        os.sync()
        warm_free_memory(3 * (sum(path.stat().st_size for path in data.paths) or int(self.options.scale * 2**30)))

        # GNU time measures the peak: a child of this process would start with the interpreter's.
        peak = self.directory / "peak"
        start = time.perf_counter()
        result = subprocess.run(["time", "-f", "%M", "-o", peak] + command, cwd=self.directory,
                                env=os.environ | contender.environment, capture_output=True, text=True)
        contender.seconds.append(time.perf_counter() - start)

        # With no generator to tell, the first result is the one that the others must agree with.
        outcome = self.outcome(data, result.stdout) if result.returncode == 0 else None
        data.expected = data.expected or outcome
        if outcome is None:
            contender.failure = "failed"
        elif outcome != data.expected:
            contender.failure = "wrong output"
        else:
            if contender.times_itself:
                contender.seconds[-1] = float(numbers_in(result.stdout)[-1])
            contender.peak_mib = max(contender.peak_mib, int(peak.read_text()) / 1024)

        if contender.failure:
            self.failed = True
            print(result.stderr, file=sys.stderr)
        print(f"{data.workload} {data.shape}, {contender.name}: "
              f"{contender.failure or f'{contender.seconds[-1]:.2f} s'}", file=sys.stderr)

    def race(self, contenders):
        for _ in range(self.options.runs):
            for contender in contenders:
                if not contender.failure:
                    self.run_once(contender)
        for path in self.directory.glob("input*"):
            path.unlink()

    def against_peers(self, workloads):
        yield ["workload", "outcore", "peak RSS", "fastest peer", "its time", "its peak RSS", "ratio", "target"]
        for workload in workloads:
            data = self.generate(workload, "uniform")
            ours = self.outcore(data)
            peers = self.peers(data)
            self.race([ours] + peers)

            peer = min((each for each in peers if not each.failure), key=Contender.median, default=peers[0])
            ratio = "–" if ours.failure or peer.failure else f"{peer.median() / ours.median():.1f}×"
            yield [workload, ours.time(), f"{ours.peak_mib:.0f} MiB", peer.name, peer.time(),
                   "–" if peer.failure else f"{peer.peak_mib:.0f} MiB", ratio, f"{TARGETS[workload]}×"]

    def over_shapes(self, workloads):
        yield ["workload"] + SHAPES + LINE_SHAPES
        for workload in (name for name in workloads if not name.startswith(STRUCTURES)):
            shapes = SHAPES + LINE_SHAPES * (workload == "sort-lines")
            uniform, *others = [self.outcore(self.generate(workload, shape)) for shape in shapes]
            self.race([uniform] + others)

            cells = [each.failure or uniform.failure or f"{each.median() / uniform.median():.2f}" for each in others]
            cells += ["–"] * (len(SHAPES + LINE_SHAPES) - len(shapes))
            yield [workload, uniform.failure or f"{uniform.median():.2f} s"] + cells

    def over_pipelines(self, jobs):
        """Every budget must give the result that the first one gave, within its memory."""
        budgets = [self.options.memory] if self.options.memory else PIPELINE_MIB
        yield ["pipeline"] + [f"{what} in {budget} MiB" for budget in budgets for what in ["time", "peak RSS"]]
        for job in jobs:
            data = Input(f"pipeline-{job}", "uniform", [self.directory / "input"], None)
            self.tool("pipeline_tool", "generate", *data.paths, self.options.scale)
            command = [self.options.programs / "pipeline_tool", job, *data.paths]
            runs = [Contender(f"{budget} MiB", data, command + [budget, self.options.threads, self.directory])
                    for budget in budgets]
            self.race(runs)

            cells = [job]
            for budget, each in zip(budgets, runs):
                is_over = each.peak_mib > budget + EXTRA_MIB
                self.failed |= is_over
                cells += [each.time(), f"{each.peak_mib:.1f} MiB" + ", too much" * is_over]
            yield cells


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--programs", type=Path, default=Path(__file__).parent.parent / "build/bench",
                        help="the folder with the programs and peers")
    parser.add_argument("--shapes", action="store_true", help="compare shapes of keys, not programs")
    parser.add_argument("--pipelines", action="store_true", help="measure the memory of whole pipelines")
    parser.add_argument("--filter", default="", help="only workloads that match this regular expression")
    parser.add_argument("--scale", type=float, default=1, help="data size, where 1 is about a gigabyte")
    parser.add_argument("--memory", type=int, default=0, help="the budget in MiB; 0 is each workload's own")
    parser.add_argument("--threads", type=int, default=2, help="for every program")
    parser.add_argument("--direct", action="store_true", help="outcore uses direct I/O")
    parser.add_argument("--runs", type=int, default=3, help="of each program")
    parser.add_argument("--dir", default=os.environ.get("TMPDIR") or "/var/tmp", help="for all files")

    options = parser.parse_args()
    options.programs = options.programs.resolve()
    names = PIPELINES if options.pipelines else TARGETS
    options.workloads = [name for name in names if re.search(options.filter, name)]
    if not options.workloads:
        parser.error("the filter matches none of " + ", ".join(names))
    if options.runs < 1 or options.scale <= 0:
        parser.error("--runs and --scale must be positive")
    if not (options.programs / "sort_tool").exists() or shutil.which("time") is None:
        parser.error("sort_tool or GNU time is missing: 'cmake/dev bench' provides both")
    return options


def main():
    options = parse_options()
    with tempfile.TemporaryDirectory(prefix="outcore-bench-", dir=options.dir) as directory:
        bench = Bench(options, Path(directory).resolve())
        table = bench.over_pipelines if options.pipelines else bench.over_shapes if options.shapes else bench.against_peers
        header, *rows = table(options.workloads)
    for row in [header, ["---"] * len(header)] + rows:
        print("| " + " | ".join(row) + " |")
    return 1 if bench.failed else 0


if __name__ == "__main__":
    sys.exit(main())
