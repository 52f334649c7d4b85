"""What can be measured. Each study yields the header of a table, and then its rows."""

import math
import shutil
import statistics

from .runner import EXTRA_MIB, Contender, Input, in_total, ratio
from .workloads import CSV_JOBS, JSON_JOBS, ON_ORDER, PARQUET_JOBS, QUERIES, SAMPLE_JOBS, SQL, TARGETS

OPERATORS = [name for name in TARGETS if name.startswith(("sort", "join", "group", "csv"))]
SORTS = [name for name in TARGETS if name.startswith("sort")]
ON_RANKS = ["ranks-sort", "ranks-join", "ranks-group"]
SHAPES = ["sorted", "reversed", "equal", "few-values", "zipf", "zipf-ranks", "small-range"]
LINE_SHAPES = ["urls", "logs"]
GROWTH_HEADER = ["workload", "time", "at 10×", "ratio", "ratio of user time", "n log n", "peak RSS", "at 10×"]


def verdict(peer, ours, target):
    """The cell for a target, which says if outcore has missed it."""
    is_missed = not (ours.failure or peer.failure) and peer.median() < (target or 0) * ours.median()
    return f"{target}×" + ", missed" * is_missed if target else "–"


def peers(bench, workloads):
    """side by side with STXXL, GNU sort, DuckDB, bedtools and SQLite"""
    yield ["workload", "outcore", "peak RSS", "fastest peer", "its time", "its peak RSS", "ratio", "target"]
    for workload in workloads:
        data = bench.generate(workload)
        ours, others = bench.outcore(data), bench.peers(data)
        bench.race([ours] + others)

        peer = min((each for each in others if not each.failure), key=Contender.median, default=others[0])
        yield [workload, ours.time_with_range(), ours.peak(), peer.name, peer.time_with_range(), peer.peak(),
               ratio(peer, ours), verdict(peer, ours, TARGETS[workload])]


def queries(bench, workloads):
    """the command on a table like TPC-H's lineitem, beside DuckDB, ClickHouse and Polars"""
    yield ["job", "outcore", "peak RSS", "DuckDB", "ClickHouse", "Polars", "ratio", "target"]
    for workload in workloads:
        data = bench.generate(workload)
        sizes = [bench.options.memory] if bench.options.memory else [256, 4096]
        runs = {size: [bench.outcore(data, memory=size), *bench.query_peers(data, size)] for size in sizes}
        bench.race([run for size in sizes for run in runs[size]])

        for size, (ours, *others) in runs.items():
            peer = min((each for each in others if not each.failure), key=Contender.median, default=others[0])
            target = QUERIES[workload][1] if size >= 4096 or workload != "query-distinct" else None
            yield [f"{workload}, {size} MiB", ours.time(), ours.peak(),
                   *[each.failure or f"{each.time()}, {each.peak()}" for each in others],
                   ratio(peer, ours), verdict(peer, ours, target)]


def sql(bench, workloads):
    """queries with joins, subqueries and windows on six CSV files, beside DuckDB"""
    ample, tight = bench.options.memory or 256, 32
    yield ["query", f"in {ample} MiB", "DuckDB", "ratio", f"in {tight} MiB", "its peak RSS", "on 64 threads"]
    tables = bench.warehouse()
    for workload in workloads:
        data = Input(workload, "uniform", tables, None, query=SQL[workload])
        ours, duckdb = bench.outcore(data, memory=ample), bench.query_peers(data, ample)[0]
        small = bench.outcore(data, f"{tight} MiB", memory=tight)
        many = bench.outcore(data, "64 threads", memory=ample, threads=64)
        bench.race([ours, duckdb, small, many])
        yield [workload, ours.time(), duckdb.time(), ratio(duckdb, ours), small.time(), small.peak(), many.time()]


def parquet(bench, workloads):
    """sorting, converting and querying Parquet files, beside DuckDB"""
    ample, tight = bench.options.memory or 256, 32
    yield ["job", f"in {ample} MiB", "DuckDB", "ratio", "target", "size to DuckDB's", f"in {tight} MiB", "its peak RSS"]
    texts = bench.warehouse()
    tables = bench.as_parquet(texts)
    for workload in workloads:
        files = texts if workload == "parquet-convert" else tables
        data = Input(workload, "uniform", [each for each in files if workload in SQL or each.stem == "items"], None,
                     query=SQL.get(workload))
        ours, duckdb = bench.outcore(data, memory=ample), bench.query_peers(data, ample)[0]
        small = bench.outcore(data, f"{tight} MiB", memory=tight)
        bench.race([ours, duckdb, small])

        target = PARQUET_JOBS[workload][1] if workload in PARQUET_JOBS else None
        yield [workload, ours.time(), duckdb.time(), ratio(duckdb, ours), verdict(duckdb, ours, target),
               f"{ours.output_mib / duckdb.output_mib:.2f}×" if duckdb.output_mib else "–", small.time(), small.peak()]


def tpch(bench, formats):
    """the tables and queries in the folder that --tpch names, beside DuckDB"""
    ample, tight = bench.options.memory or 256, 32
    yield ["tables", f"in {ample} MiB", "DuckDB", "ratio", "target", "lowest ratio of a query", "queries that DuckDB finishes",
           f"in {tight} MiB", "its peak RSS"]
    texts = sorted(bench.options.tpch.glob("*.csv"))
    for name in formats:
        tables = texts if name == "CSV" else bench.as_parquet(texts)
        races = {}
        for query in sorted(bench.options.tpch.glob("*.sql")):
            data = Input(f"sql-{query.stem}", name, tables, None, query=query)
            races[query.stem] = [bench.outcore(data, memory=ample), bench.query_peers(data, ample)[0],
                                 bench.outcore(data, f"{tight} MiB", memory=tight)]
            bench.race(races[query.stem])

        # The ratio counts only the queries that both programs finish.
        both = {query: runs for query, runs in races.items() if not (runs[0].failure or runs[1].failure)}
        ours, duckdb = [in_total([runs[index] for runs in both.values() or races.values()]) for index in (0, 1)]
        small = in_total([runs[2] for runs in races.values()])
        worst = min(both, key=lambda query: both[query][1].median() / both[query][0].median(), default=None)
        yield [name, ours.time(), duckdb.time(), ratio(duckdb, ours, 2), verdict(duckdb, ours, {"CSV": 2, "Parquet": 1}[name]),
               f"{ratio(both[worst][1], both[worst][0])}, {worst}.sql" if both else "–",
               f"{sum(not runs[1].failure for runs in races.values())} of {len(races)}", small.time(), small.peak()]


def ranks(bench, workloads):
    """two and 32 ranks of MPI with one thread each, against one process with two threads"""
    memory, small = bench.options.memory or 256, 16
    yield ["job", f"one process, {memory} MiB", f"2 ranks, {memory // 2} MiB each", "ratio", "target", "records sent", "RSS growth",
           f"32 ranks, {small} MiB each", "records sent", "RSS growth"]
    for workload in workloads:
        data = bench.generate(workload)
        records = sum(path.stat().st_size for path in data.paths[:2 if workload == "ranks-join" else 1]) // 16
        alone, two, many = [bench.on_ranks(data, *shape) for shape in [(1, memory, 2), (2, memory // 2, 1), (32, small, 1)]]
        bench.race([alone, two, many])

        def counts(run, budget):
            if run.failure:
                return ["–", "–"]
            growth = max(int(numbers[3]) for numbers in run.printed) / 2**20
            bench.failed |= growth > budget + EXTRA_MIB
            return [f"{int(run.printed[0][2]) / records:.0%}", f"{growth:.0f} MiB"]

        is_missed = not (two.failure or alone.failure) and two.median() > 1.5 * alone.median()
        yield [workload, alone.time(), two.time(), ratio(two, alone), "at most 1.5×" + ", missed" * is_missed,
               *counts(two, memory // 2), many.time(), *counts(many, small)]


def shapes(bench, workloads):
    """skewed and ordered keys against uniform ones"""
    bench.need_disk(13 * bench.options.scale)
    yield ["workload", "uniform"] + SHAPES + LINE_SHAPES
    for workload in workloads:
        names = ["uniform"] + SHAPES + LINE_SHAPES * (workload == "sort-lines")
        uniform, *others = [bench.outcore(bench.generate(workload, shape)) for shape in names]
        bench.race([uniform] + others)

        cells = [each.failure or ratio(each, uniform, 2) for each in others]
        yield [workload, uniform.time()] + cells + ["–"] * (len(SHAPES + LINE_SHAPES) - len(cells))


def budgets(bench, workloads):
    """from 4 MiB to all in memory, one thread against two, and std::sort"""
    sizes = [4, 16, 128, 1024, 4096]
    yield (["workload"] + [f"{size} MiB" for size in sizes] +
           ["128 MiB, one thread", "4096 MiB, one thread", "`std::sort`"])
    for workload in workloads:
        data = bench.generate(workload)
        runs = [bench.outcore(data, f"{size} MiB", memory=size) for size in sizes]
        runs += [bench.outcore(data, f"{size} MiB, one thread", memory=size, threads=1) for size in (128, 4096)]
        runs += [bench.std_sort(data) if workload in SORTS else Contender("", data, [], failure="–")]
        bench.race(runs)
        yield [workload] + [each.time() + f", {each.peak()}" * each.is_over_budget() for each in runs]


def threads(bench, workloads):
    """CPU seconds and the serial share from 1 to 256 threads, and what follows for more cores"""
    counts = [1, 2, 8, 16, 32, 64, 256]
    sizes = [bench.options.memory] if bench.options.memory else [32, 128, 1024]
    yield (["job"] + [f"{count} thread" + "s" * (count > 1) for count in counts] +
           ["from 1 to 2", "worst CPU", "worst time", "16 cores", "64 cores"])

    def cpu(run):
        return max(0.01, statistics.median(run.cpu_seconds))

    def cell(run, count):
        share = f", {statistics.median(run.serial_shares):.0%}" if run.serial_shares and count > 1 else ""
        return run.failure or f"{cpu(run):.2f} s" + share + f", {run.peak()}" * run.is_over_budget()

    def summary(runs):
        if any(run.failure for run in runs.values()):
            return ["–"] * 5
        many = [runs[count] for count in counts if count > 2]
        return [ratio(runs[1], runs[2]), f"{max(map(cpu, many)) / cpu(runs[2]):.1f}×",
                ratio(max(many, key=Contender.median), runs[2]), projection(runs, 16), projection(runs, 64)]

    def projection(runs, cores):
        """Amdahl's law, for the CPU time and the serial share that this many threads have had."""
        if not runs[cores].serial_shares:
            return "–"
        serial = statistics.median(runs[cores].serial_shares)
        return f"{cpu(runs[1]) / (cpu(runs[cores]) * (serial + (1 - serial) / cores)):.1f}×"

    for workload in workloads:
        job, _, records = workload.partition(", ")
        data = bench.generate(f"threads-{job}", records) if records else bench.generate(job)
        runs = {size: {count: bench.outcore(data, f"{size} MiB, {count} threads", memory=size, threads=count)
                       for count in counts} for size in sizes}
        bench.race([run for size in sizes for run in runs[size].values()])
        for size in sizes:
            yield ([f"{workload}, {size} MiB"] + [cell(run, count) for count, run in runs[size].items()] +
                   summary(runs[size]))


def disk(bench, workloads):
    """a sort against copying its file twice: cached, with direct I/O, and on a simulated slow disk"""
    slow_rate = 500
    yield ["workload", "cached", "two copies", "ratio", "direct", "two copies", "of their rate",
           f"direct, at {slow_rate} MiB/s", "of that rate"]
    for workload in workloads:
        data = bench.generate(workload)
        size_mib = data.size() / 2**20
        runs = [bench.outcore(data), bench.copy_twice(data, False),
                bench.outcore(data, "outcore, direct", direct=True), bench.copy_twice(data, True),
                bench.outcore(data, "outcore, slow disk", direct=True, disk_rate=slow_rate)]
        bench.race(runs)

        def part_of(rate, sort):
            """The last run stays in memory, so a sort moves a little less than the copies do."""
            return sort.failure or f"{2 * (size_mib + sort.spilled_mib) / sort.median() / rate:.0%}"

        cached, cached_copies, direct, direct_copies, slow = runs
        yield [workload, cached.time(), cached_copies.time(), ratio(cached, cached_copies),
               direct.time(), direct_copies.time(),
               direct_copies.failure or part_of(4 * size_mib / direct_copies.median(), direct),
               slow.time(), part_of(slow_rate, slow)]


def compression(bench, workloads):
    """the time and the temporary space with LZ4 and Zstandard"""
    methods = ["", "lz4", "zstd"]
    yield ["workload"] + [f"{method or 'plain'} {what}" for method in methods for what in ["time", "space"]]
    for workload in workloads:
        data = bench.generate(workload, "logs" if workload == "sort-lines" else "uniform")
        runs = [bench.outcore(data, method or "plain", compression=method) for method in methods]
        bench.race(runs)
        name = workload + ", logs" * (data.shape == "logs")
        yield [name] + [cell for each in runs for cell in [each.time(), f"{each.temp_mib:.0f} MiB"]]


def growth_row(workload, small, large, records):
    """`records` is the size of the smaller job."""
    user = "–" if small.failure or large.failure else \
        f"{statistics.median(large.user_seconds) / max(0.01, statistics.median(small.user_seconds)):.1f}×"
    return [workload, small.time(), large.time(), ratio(large, small), user,
            f"{10 * math.log(10 * records) / math.log(records):.1f}×", small.peak(), large.peak()]


def growth(bench, workloads):
    """ten times the data in the same budget; needs 35 GB of disk"""
    bench.need_disk(35 * bench.options.scale)
    yield GROWTH_HEADER
    for workload in workloads:
        runs = []
        for times in (1, 10):
            data = bench.generate(workload, times=times)
            runs.append(bench.on_ranks(data, 2, bench.memory(data), 1) if workload in ON_RANKS else bench.outcore(data, f"{times}×"))
            bench.race(runs[-1:])
        yield growth_row(workload, *runs, 2**26 * bench.options.scale)


def tables(bench, workloads):
    """ten times the data for SQL, Parquet and JSON Lines; needs 60 GB of disk"""
    bench.need_disk(60 * bench.options.scale)
    yield GROWTH_HEADER
    runs = {workload: [] for workload in workloads}
    for times in (1, 10):
        texts = bench.warehouse(times)
        for workload in workloads:
            files = texts if workload in SQL else [bench.items_for(workload, texts)]
            data = Input(workload, "uniform", files, None, query=SQL.get(workload))
            runs[workload].append(bench.outcore(data, f"{times}×"))
            bench.race([runs[workload][-1], bench.outcore(data, f"{times}×, as a check", memory=4096)])
        shutil.rmtree(texts[0].parent)
    for workload in workloads:
        yield growth_row(workload, *runs[workload], 6e6 * bench.options.scale)


def extremes(bench, workloads):
    """over 2^32 records, one key, and strings of very uneven sizes; needs 20 GB of disk"""
    bench.need_disk(20 * bench.options.scale)
    yield ["job", "records", "budget", "time", "peak RSS", "temporary space"]
    for workload in workloads:
        ours = bench.outcore(bench.generate(workload))
        bench.race([ours])
        count = ours.failure or f"{int(ours.input.expected[0]):,}"
        yield [workload, count, f"{ours.budget_mib} MiB", ours.time(), ours.peak(), f"{ours.temp_mib:,.0f} MiB"]


def pipelines(bench, workloads):
    """several operators in one budget, which must not change the result"""
    sizes = [bench.options.memory] if bench.options.memory else [8, 1024]
    yield ["pipeline"] + [f"{what} in {size} MiB" for size in sizes for what in ["time", "peak RSS"]]
    for job in workloads:
        data = bench.generate(f"pipeline-{job}")
        runs = [bench.outcore(data, f"{size} MiB", memory=size) for size in sizes]
        bench.race(runs)
        yield [job] + [cell for each in runs for cell in [each.time(), each.peak()]]


def footprint(bench, jobs):
    """the command on tiny files in small, fixed budgets; measures only the peak RSS"""
    yield ["job", "budget", "peak RSS", "on 64 threads"]
    for job in jobs:
        few, many = [bench.on_sample(job, threads) for threads in (bench.options.threads, 64)]
        bench.race([few, many])
        yield [job, f"{SAMPLE_JOBS[job][1]} KiB", *[each.failure or each.peak() for each in (few, many)]]


def compiling(bench, compilers):
    """the time to compile and link a program that sorts a file of structs"""
    yield ["compiler", "with `sort.hpp`", "with all of `outcore.hpp`", "with `sort.hpp` and `outcore::compiled`"]
    for compiler in compilers:
        runs = [bench.compiler(compiler, header) for header in ("sort.hpp", "outcore.hpp")]
        runs.append(bench.compiler(compiler, "sort.hpp", is_header_only=False))
        bench.race(runs)
        yield [compiler] + [each.time_with_range() for each in runs]


# Each study, with what it runs.
STUDIES = {study.__name__: (study, workloads) for study, workloads in [
    (peers, list(TARGETS)),
    (queries, list(QUERIES)),
    (sql, list(SQL)),
    (parquet, [*PARQUET_JOBS, "sql-three-tables", "sql-six-tables", "sql-or", "sql-exists"]),
    (tpch, ["CSV", "Parquet"]),
    (ranks, ON_RANKS),
    (shapes, OPERATORS),
    (budgets, SORTS + ["join", "group-many"]),
    (threads, [f"{job}, {records}" for records in ["narrow", "wide", "strings"]
               for job in ["sort", "join", "join-merge", "group-many", "group-few"]] + list(CSV_JOBS)),
    (disk, SORTS),
    (compression, ["sort-u64", "sort-100", "sort-lines", "join", "group-many", "csv-sort"]),
    (growth, OPERATORS + [name for name in TARGETS if name.startswith((*ON_ORDER, "shuffle", "queue")) and "small" not in name] +
     ON_RANKS),
    (tables, [*SQL, *PARQUET_JOBS, *JSON_JOBS]),
    (extremes, ["many-records", "one-key", "uneven-sort", "uneven-join", "uneven-merge", "uneven-group"]),
    (pipelines, ["chain", "half-read", "sort-sort", "in-turn", "nested"]),
    (footprint, list(SAMPLE_JOBS)),
    (compiling, ["g++", "clang++-19"]),
]}

# The tables of docs/benchmarks.md, by their markers, with the arguments that measure each.
PAGE = {
    "peers": "peers",
    "queries": "queries",
    "sql": "sql",
    "parquet": "parquet",
    "tpch": "tpch",
    "ranks": "ranks",
    "shapes": "shapes --runs 1",
    "threads": "threads --scale 0.5 --runs 1",
    "budgets": "budgets --runs 1",
    "footprint": "footprint",
    "disk": "disk --runs 1",
    "growth": "growth --direct --runs 1 --filter ^(sort-u64|join|group-many)$",
    "growth in 16 MiB": "growth --scale 0.1 --memory 16 --runs 1 --filter ^(csv|interval|as-of|quantiles|shuffle|queue|ranks)",
    "tables": "tables --scale 0.2 --runs 1",
    "extremes": "extremes --runs 1",
    "compression": "compression --runs 1",
    "pipelines": "pipelines --scale 0.25 --runs 1",
    "compiling": "compiling --filter ^g",
}
