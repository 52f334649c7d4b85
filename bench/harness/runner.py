"""Runs contenders in turn as whole processes, measures them, and checks what they give."""

import math
import mmap
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

EXTRA_MIB = 8  # What a process may take beyond its budget.


@dataclass
class Input:
    workload: str
    shape: str
    paths: list
    expected: list  # The digest of an output file, or what another job prints.
    scale: float = 0  # For a job that makes its own data.
    query: Path = None  # The file with the text of a SQL job.

    def kind(self):
        return self.workload.split("-")[0]

    def as_sort(self):
        """A shuffle has the data of a sort."""
        return self.workload.replace("shuffle", "sort")

    def size(self):
        return sum(path.stat().st_size for path in self.paths)


@dataclass
class Contender:
    name: str
    input: Input
    command: list
    environment: dict = field(default_factory=dict)
    budget_mib: float = 0  # If it is held to one.
    times_itself: bool = False  # It prints its seconds last.
    is_checked: bool = True
    may_fail: bool = False  # A peer that runs out of its memory does not fail the benchmark.
    failure: str = ""
    files: list = None  # What it reads, if it has its own copy of the input.

    seconds: list = field(default_factory=list)
    user_seconds: list = field(default_factory=list)
    cpu_seconds: list = field(default_factory=list)
    serial_shares: list = field(default_factory=list)
    peak_mib: float = 0
    spilled_mib: float = 0
    temp_mib: float = 0
    output_mib: float = 0
    printed: list = field(default_factory=list)  # The numbers of each run.

    def median(self):
        return statistics.median(self.seconds)

    def time(self):
        return self.failure or f"{self.median():.2f} s"

    def time_with_range(self):
        return self.failure or f"{self.time()} ({min(self.seconds):.2f}–{max(self.seconds):.2f})"

    def is_over_budget(self):
        return 0 < self.budget_mib < self.peak_mib - EXTRA_MIB

    def peak(self):
        digits = 1 if self.peak_mib < 30 else 0
        return "–" if self.failure else f"{self.peak_mib:.{digits}f} MiB" + ", too much" * self.is_over_budget()


def ratio(slower, faster, digits=1):
    return "–" if slower.failure or faster.failure else f"{slower.median() / faster.median():.{digits}f}×"


def in_total(contenders):
    """One contender that stands for several, with the sum of their times and their highest peak."""
    failure = next((each.failure for each in contenders if each.failure), "")
    return Contender("", None, [], budget_mib=contenders[0].budget_mib, failure=failure,
                     seconds=[] if failure else [sum(each.median() for each in contenders)],
                     peak_mib=max(each.peak_mib for each in contenders))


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


class Runner:
    def __init__(self, options, directory):
        self.options = options
        self.directory = directory
        self.output = directory / "output"
        self.failed = False

    def tool(self, name, *arguments):
        command = [str(part) for part in [self.options.programs / name, *arguments]]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.split()

    def need_disk(self, gigabytes):
        free = shutil.disk_usage(self.directory).free / 1e9
        if free < gigabytes:
            sys.exit(f"this needs {gigabytes:.0f} GB in {self.directory.parent}, which has {free:.0f} GB free: "
                     "choose another --dir or a smaller --scale")

    def race(self, contenders):
        """Afterwards, their input is gone."""
        for _ in range(self.options.runs):
            for contender in contenders:
                if not contender.failure:
                    self.run_once(contender)
        for path in [*self.directory.glob("input*"), *self.directory.glob("output*")]:
            path.unlink()

    def run_once(self, contender):
        data = contender.input
        command = [str(part) for part in contender.command]
        if shutil.which(command[0]) is None:
            contender.failure = "missing"
            return
        self.prepare(data, contender.files or data.paths)

        # GNU time measures the peak: a child of this process would start with the interpreter's.
        usage = self.directory / "usage"
        start = time.perf_counter()
        result = subprocess.run(["time", "-f", "%M %U %S", "-o", usage] + command, cwd=self.directory,
                                env=os.environ | contender.environment, capture_output=True, text=True)
        seconds = time.perf_counter() - start

        contender.failure = "failed" if result.returncode != 0 else self.check(contender, result.stdout)
        if contender.failure:
            print(result.stderr, file=sys.stderr)
        else:
            self.record(contender, seconds, usage.read_text().split(), result)
        is_excused = contender.may_fail and "out of memory" in result.stderr.lower()
        contender.failure = "out of memory" if is_excused else contender.failure
        self.failed |= (bool(contender.failure) and not is_excused) or contender.is_over_budget()
        print(f"{data.workload} {data.shape}, {contender.name}: "
              f"{contender.failure or f'{contender.seconds[-1]:.2f} s'}", file=sys.stderr)

    def prepare(self, data, files):
        """Reading the input puts it in the page cache. Syncing keeps earlier writes off the clock."""
        for path in self.directory.glob("output*"):
            path.unlink()
        subprocess.run(["cat", os.devnull, *files], stdout=subprocess.DEVNULL, check=True)
        os.sync()
        # Most jobs write their input to temporary space and to an output. A SQL query writes much less.
        written = 0.5 if data.kind() == "sql" else 3
        warm_free_memory(int(written * (data.size() or self.options.scale * 2**30)))

    def check(self, contender, printed):
        data = contender.input
        if not contender.is_checked:
            return ""
        if data.kind() in ("sort", "shuffle"):
            outcome = self.tool("sort_tool", "digest", data.as_sort(), self.output)
        elif data.kind() == "csv":
            outcome = self.tool("csv_tool", "digest", data.workload, self.output)
        elif data.kind() in ("query", "sql", "json"):
            outcome = self.tool("lineitem_tool", "digest", self.output)
            if data.expected and math.isclose(float(outcome[2]), float(data.expected[2]), rel_tol=1e-10):
                outcome[2] = data.expected[2]  # Some peers compute with doubles.
            if outcome[3] != "sorted":
                return "wrong output"
        elif data.kind() == "parquet":
            contender.output_mib = self.output.stat().st_size / 2**20
            self.tool("../outcore", "select", self.output, "-o", self.output)
            outcome = self.tool("lineitem_tool", "digest", self.output)[:4 if data.workload == "parquet-sort" else 3]
        elif contender.name == "bedtools":
            outcome = numbers_in(printed) + data.expected[1:]  # It only counts its rows.
        elif data.workload == "threads-sort":
            outcome = self.tool("threads_tool", "digest", data.shape, self.output)
        else:
            outcome = numbers_in(printed)[:2]

        # With no generator to tell, the first result is the one that the others must agree with.
        data.expected = data.expected or outcome
        return "" if outcome == data.expected else "wrong output"

    @staticmethod
    def record(contender, seconds, usage, result):
        contender.seconds.append(float(numbers_in(result.stdout)[-1]) if contender.times_itself else seconds)
        contender.printed.append(numbers_in(result.stdout))
        contender.user_seconds.append(float(usage[1]))
        contender.cpu_seconds.append(float(usage[1]) + float(usage[2]))
        if serial := re.search(r"serial share +(\S+)", result.stderr):
            contender.serial_shares.append(float(serial.group(1)))
        contender.peak_mib = max(contender.peak_mib, int(usage[0]) / 1024)
        if spills := re.search(r"spilled +([\d.]+) MiB; at most ([\d.]+) MiB", result.stderr):
            contender.spilled_mib, contender.temp_mib = map(float, spills.groups())
