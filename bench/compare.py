#!/usr/bin/env python3
"""Times outcore side by side with STXXL and GNU sort, or on differently shaped keys.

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
TARGETS = {"sort-u64": 3.5, "sort-kv": 3, "sort-kv-lambda": 1.5, "sort-100": 2, "sort-lines": 4}
SHAPES = ["uniform", "sorted", "reversed", "equal", "few-values", "zipf", "zipf-ranks", "small-range"]
LINE_SHAPES = ["urls", "logs"]


@dataclass
class Input:
    workload: str
    path: Path
    digest: list


@dataclass
class Contender:
    name: str
    input: Input
    command: list
    environment: dict = field(default_factory=dict)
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


class Bench:
    def __init__(self, options, directory):
        self.options = options
        self.directory = directory
        self.output = directory / "output"
        self.tool = options.programs / "sort_tool"
        self.failed = False

    def generate(self, workload, shape):
        path = self.directory / shape
        subprocess.run([self.tool, "generate", workload, path, shape, str(self.options.scale)], check=True)
        return Input(workload, path, self.digest(workload, path))

    def digest(self, workload, path):
        return subprocess.run([self.tool, "digest", workload, path], stdout=subprocess.PIPE, text=True).stdout.split()

    def outcore(self, data):
        options = self.options
        command = [self.tool, "sort", data.workload, data.path, self.output, options.memory, options.threads]
        return Contender("outcore", data, command + [self.directory] + ["direct"] * options.direct)

    def gnu_sort(self, data):
        command = ["sort", f"--buffer-size={self.options.memory}M", f"--parallel={self.options.threads}"]
        command += ["-T", self.directory, "-o", self.output, data.path]
        return Contender("GNU sort", data, command, {"LC_ALL": "C"})

    def stxxl(self, data, direct):
        config = self.directory / f"stxxl-{direct}"
        config.write_text(f"disk={self.directory}/stxxl-disk,0,syscall unlink direct={direct}\n")
        environment = {"STXXLCFG": str(config), "OMP_NUM_THREADS": str(self.options.threads)}
        command = [self.options.programs / "stxxl_sort", data.workload, data.path, self.output, self.options.memory]
        return Contender(f"STXXL, direct={direct}", data, command, environment)

    def run_once(self, contender):
        command = [str(part) for part in contender.command]
        if shutil.which(command[0]) is None:
            contender.failure = "missing"
            return

        # Reading the input puts it in the page cache. Syncing keeps earlier writes off the clock.
        subprocess.run(["cat", contender.input.path], stdout=subprocess.DEVNULL, check=True)
        self.output.unlink(missing_ok=True)
        os.sync()
        warm_free_memory(3 * contender.input.path.stat().st_size)

        # GNU time measures the peak: a child of this process would start with the interpreter's.
        peak = self.directory / "peak"
        start = time.perf_counter()
        result = subprocess.run(["time", "-f", "%M", "-o", peak] + command, cwd=self.directory,
                                env=os.environ | contender.environment, capture_output=True, text=True)
        contender.seconds.append(time.perf_counter() - start)

        if result.returncode != 0:
            contender.failure = "failed"
        elif self.digest(contender.input.workload, self.output) != contender.input.digest[:2] + ["sorted"]:
            contender.failure = "wrong output"
        else:
            contender.peak_mib = max(contender.peak_mib, int(peak.read_text()) / 1024)

        if contender.failure:
            self.failed = True
            print(result.stderr, file=sys.stderr)
        print(f"{contender.input.workload} {contender.input.path.name}, {contender.name}: "
              f"{contender.failure or f'{contender.seconds[-1]:.2f} s'}", file=sys.stderr)

    def race(self, contenders):
        for _ in range(self.options.runs):
            for contender in contenders:
                if not contender.failure:
                    self.run_once(contender)
        for contender in contenders:
            contender.input.path.unlink(missing_ok=True)

    def against_peers(self, workloads):
        yield ["workload", "outcore", "peak RSS", "fastest peer", "its time", "its peak RSS", "ratio", "target"]
        for workload in workloads:
            data = self.generate(workload, "uniform")
            ours = self.outcore(data)
            is_text = workload == "sort-lines"
            peers = [self.gnu_sort(data)] if is_text else [self.stxxl(data, "on"), self.stxxl(data, "off")]
            self.race([ours] + peers)

            peer = min((each for each in peers if not each.failure), key=Contender.median, default=peers[0])
            ratio = "–" if ours.failure or peer.failure else f"{peer.median() / ours.median():.1f}×"
            yield [workload, ours.time(), f"{ours.peak_mib:.0f} MiB", peer.name, peer.time(),
                   "–" if peer.failure else f"{peer.peak_mib:.0f} MiB", ratio, f"{TARGETS[workload]}×"]

    def over_shapes(self, workloads):
        yield ["workload"] + SHAPES + LINE_SHAPES
        for workload in workloads:
            shapes = SHAPES + LINE_SHAPES * (workload == "sort-lines")
            uniform, *others = [self.outcore(self.generate(workload, shape)) for shape in shapes]
            self.race([uniform] + others)

            cells = [each.failure or uniform.failure or f"{each.median() / uniform.median():.2f}" for each in others]
            cells += ["–"] * (len(SHAPES + LINE_SHAPES) - len(shapes))
            yield [workload, uniform.failure or f"{uniform.median():.2f} s"] + cells


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--programs", type=Path, default=Path(__file__).parent.parent / "build/bench",
                        help="the folder with sort_tool and stxxl_sort")
    parser.add_argument("--shapes", action="store_true", help="compare shapes of keys, not programs")
    parser.add_argument("--filter", default="", help="only workloads that match this regular expression")
    parser.add_argument("--scale", type=float, default=1, help="data size, where 1 is about a gigabyte")
    parser.add_argument("--memory", type=int, default=128, help="the budget in MiB")
    parser.add_argument("--threads", type=int, default=2, help="for every program")
    parser.add_argument("--direct", action="store_true", help="outcore uses direct I/O")
    parser.add_argument("--runs", type=int, default=3, help="of each program")
    parser.add_argument("--dir", default=os.environ.get("TMPDIR") or "/var/tmp", help="for all files")

    options = parser.parse_args()
    options.programs = options.programs.resolve()
    options.workloads = [name for name in TARGETS if re.search(options.filter, name)]
    if not options.workloads:
        parser.error("the filter matches none of " + ", ".join(TARGETS))
    if options.runs < 1 or options.scale <= 0:
        parser.error("--runs and --scale must be positive")
    if not (options.programs / "sort_tool").exists() or shutil.which("time") is None:
        parser.error("sort_tool or GNU time is missing: 'cmake/dev bench' provides both")
    return options


def main():
    options = parse_options()
    with tempfile.TemporaryDirectory(prefix="outcore-bench-", dir=options.dir) as directory:
        bench = Bench(options, Path(directory).resolve())
        header, *rows = (bench.over_shapes if options.shapes else bench.against_peers)(options.workloads)
    for row in [header, ["---"] * len(header)] + rows:
        print("| " + " | ".join(row) + " |")
    return 1 if bench.failed else 0


if __name__ == "__main__":
    sys.exit(main())
