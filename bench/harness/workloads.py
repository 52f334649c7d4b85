"""The workloads: their data, and the commands with which outcore and its peers do them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .runner import Contender, Input, Runner

# The ratio to the fastest peer that each workload aims for.
TARGETS = {"sort-u64": 3.5, "sort-kv": 3, "sort-kv-lambda": 1.5, "sort-100": 2, "sort-lines": 4,
           "join": 2.5, "join-merge": 1, "group-many": 2.5, "group-few": 1,
           "csv-sort": 3, "csv-join": 3, "csv-group": 2.5,
           "interval-join": 2, "as-of-join": 2, "quantiles-few": 1.5, "quantiles-many": 1.5,
           "shuffle-100": 1, "shuffle-lines": 1,
           "queue-fill": 3, "queue-wiggle": 2.5, "queue-forward": 2.5,
           "queue-small-fill": 1, "queue-small-wiggle": 1, "queue-small-forward": 1,
           "vector-fill": 1, "vector-scan": 1, "vector-iterate": 1,
           "btree-load": 2, "btree-find": None, "btree-find-each": 2}
BUDGET_MIB = {"sort": 128, "join": 256, "group": 256, "csv": 256, "vector": 128, "btree": 32,
              "interval": 256, "as": 256, "quantiles": 256, "shuffle": 128, "queue": 128,
              "sql": 32, "parquet": 32, "json": 32, "ranks": 128, "many": 128, "one": 1, "uneven": 128}
STRUCTURES = ("vector", "btree")  # They make their own data, and time a part of what they do.
ON_ORDER = ("interval", "as", "quantiles")  # The kinds that order_tool runs.
CSV_JOBS = {"csv-sort": ["sort", "-k", "city", "-k", "amount"],
            "csv-join": ["join", "--on", "customer=cid"],
            "csv-group": ["group", "--by", "customer", "--agg", "count(*)", "--agg", "sum(amount)"]}
# The arguments of the command, and the ratio to the fastest peer that the job aims for.
QUERIES = {
    "query-computed": (["group", "--where", "shipdate <= '1998-09-02'", "--by", "returnflag, linestatus", "--agg",
                        "sum(quantity), sum(price), sum(price * (1 - discount)), sum(price * (1 - discount) * (1 + tax)), "
                        "avg(quantity), avg(price), avg(discount), count(*)"], 1.5),
    "query-groups": (["group", "--by", "partkey", "--agg", "sum(quantity), max(price)"], 1.5),
    "query-distinct": (["distinct", "--select", "comment"], 1.5),
    "query-filter": (["group", "--agg", "sum(price * discount)", "--where",
                      "shipdate >= '1994-01-01' and shipdate < '1995-01-01' and "
                      "discount >= 0.05 and discount <= 0.07 and quantity < 24"], None),
    "query-sort": (["sort", "-k", "shipdate", "-k", "price"], None)}
PARQUET_JOBS = {"parquet-sort": (["sort", "-k", "shipdate", "-k", "price", "--output-format", "parquet"], 2),
                "parquet-convert": (["select", "--output-format", "parquet"], 1.5)}
JSON_JOBS = {"json-sort": (["sort", "-k", "shipdate", "-k", "price", "--output-format", "csv"], None)}
# Jobs on the command's sample tables, with their budgets in KiB.
SAMPLE_JOBS = {
    "a sort": (["sort", "employee.csv", "-k", "salary"], 64),
    "the script tour.txt": (["run", "tour.txt"], 64),
    "a join, a median and a window": (["sql", "select title, median(salary), rank() over (order by title) "
                                       "from employee join dept on dept = dept.id group by title"], 512),
    "60 joins": (["sql", "select * from employee e " +
                  " ".join(f"left join employee e{index} on e.id = e{index}.id" for index in range(60))], 6144)}
# These let Open MPI run in a container, as root, with more ranks than cores.
OPEN_MPI_SETTINGS = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
                     "OMPI_MCA_rmaps_base_oversubscribe": "1", "OMPI_MCA_hwloc_base_binding_policy": "none",
                     "OMPI_MCA_btl_vader_single_copy_mechanism": "none"}
BENCH = Path(__file__).resolve().parent.parent
PEERS = BENCH / "peers"
SQL = {f"sql-{path.stem}": path for path in sorted(BENCH.glob("sql/*.sql"))}


class Bench(Runner):
    def memory(self, data):
        return self.options.memory or BUDGET_MIB[data.kind()]

    def generate(self, workload, shape="uniform", times=1):
        path = self.directory / f"input-{shape}"
        scale = self.options.scale * times
        self.need_disk(3.5 * scale)
        data = Input(workload, shape, [path], None)
        if data.kind() == "csv":
            paths = [path, path.with_suffix(".customers")]
            data.expected = self.tool("csv_tool", "generate", workload, *paths, shape, scale)
            data.paths = paths if workload == "csv-join" else [path]
        elif data.kind() == "query":
            self.tool("lineitem_tool", "generate", path, scale)
        elif data.kind() == "join":
            data.paths = [path.with_suffix(".keys"), path]
            data.expected = self.tool("join_tool", "generate", *data.paths, shape, scale)
        elif data.kind() == "group":
            data.expected = self.tool("group_tool", "generate", workload, path, shape, scale)
        elif data.kind() in ("sort", "shuffle"):
            self.tool("sort_tool", "generate", data.as_sort(), path, shape, scale)
            data.expected = self.tool("sort_tool", "digest", data.as_sort(), path)[:2]
            data.expected += ["sorted" if data.kind() == "sort" else "unsorted"]
        elif data.kind() in ON_ORDER:
            paths = [path, path.with_name("input-right")]
            self.tool("order_tool", "generate", workload, *paths, scale)
            data.paths = paths[:1] if data.kind() == "quantiles" else paths
        elif data.kind() == "threads":
            data.paths = [path, path.with_suffix(".keys")]
            data.expected = self.tool("threads_tool", "generate", shape, workload.removeprefix("threads-"),
                                      *data.paths, scale)
        elif data.kind() == "ranks":
            data.paths = [path, path.with_suffix(".keys")]
            self.tool("ranks_tool", "generate", *data.paths, scale)
        elif data.kind() == "pipeline":
            self.tool("pipeline_tool", "generate", path, scale)
        else:
            data.paths, data.scale = [], scale
        return data

    def warehouse(self, times=1):
        """The tables of the SQL queries. They stay until the end of the study."""
        folder = self.directory / "warehouse"
        folder.mkdir()
        self.need_disk(3.5 * self.options.scale * times)
        self.tool("lineitem_tool", "warehouse", folder, self.options.scale * times)
        return sorted(folder.iterdir())

    def items_for(self, workload, tables):
        """The largest of the tables, in the format that the workload reads."""
        items = tables[0].with_name("items.csv")
        if workload == "parquet-convert":
            return items
        path = self.directory / ("input.jsonl" if workload in JSON_JOBS else "input.parquet")
        self.tool("../outcore", "select", items, "-o", path)
        return path

    def as_parquet(self, tables):
        """DuckDB writes the files if it is there, so that they have the layout that suits it."""
        folder = self.directory / "parquet"
        folder.mkdir()
        for table in tables:
            data = Input("parquet-convert", "uniform", [table], None)
            duckdb = self.query_peers(data, 1024)[0]
            command = (self.outcore(data, memory=1024) if duckdb.failure else duckdb).command
            subprocess.run([str(part) for part in command], stdout=subprocess.DEVNULL, check=True)
            self.output.rename(folder / f"{table.stem}.parquet")
        if (schema := tables[0].with_name("dss.ddl")).exists():
            shutil.copy(schema, folder)
        return sorted(folder.glob("*.parquet"))

    def outcore(self, data, name="outcore", memory=0, threads=0, direct=False, compression="", disk_rate=0):
        memory = memory or self.memory(data)
        threads = threads or self.options.threads
        flags = ["direct"] * (direct or self.options.direct) + [compression] * bool(compression)
        flags += [f"disk={disk_rate}"] * bool(disk_rate)
        settings = [memory, threads, self.directory, *flags]

        if data.kind() in ("csv", "query", "sql", "parquet", "json"):
            if data.kind() == "sql":
                job = ["sql", data.query.read_text(), "--dir", data.paths[0].parent]
            else:
                job = [*(CSV_JOBS.get(data.workload) or (QUERIES | PARQUET_JOBS | JSON_JOBS)[data.workload][0]), *data.paths]
            command = ["../outcore", *job, "-o", self.output, "--stats"]
            command += ["--memory", f"{memory}M", "--threads", threads, "--temp-dir", self.directory]
            command += ["--compress", compression or "none"]
        elif data.kind() == "join":
            command = ["join_tool", "merge" if data.workload == "join-merge" else "hash", *data.paths, *settings]
        elif data.kind() == "group":
            command = ["group_tool", data.workload, *data.paths, *settings]
        elif data.kind() in ("sort", "shuffle"):
            command = ["sort_tool", data.kind(), data.as_sort(), *data.paths, self.output, *settings]
        elif data.kind() in ON_ORDER:
            command = ["order_tool", "run", data.workload, data.paths[0], data.paths[-1], *settings]
        elif data.kind() == "threads":
            job = data.workload.removeprefix("threads-")
            command = ["threads_tool", "run", data.shape, job, *data.paths, self.output, *settings]
        elif data.kind() == "pipeline":
            command = ["pipeline_tool", data.workload.removeprefix("pipeline-"), *data.paths, *settings]
        elif data.kind() == "queue":
            command = ["queue_tool", data.workload, data.scale, *settings]
        elif data.kind() in STRUCTURES:
            command = ["storage_tool", data.workload, self.options.scale, memory, self.directory, threads, *flags]
        else:
            command = ["extreme_tool", data.workload, self.options.scale, *settings]
        command[0] = self.options.programs / command[0]
        return Contender(name, data, command, budget_mib=memory,
                         times_itself=data.workload.startswith((*STRUCTURES, "queue-small")))

    def on_ranks(self, data, ranks, memory, threads):
        """One rank runs the operators of a single process. `memory` is that of each rank."""
        command = ["mpiexec", "-n", ranks, self.options.programs / "ranks_tool", data.workload.removeprefix("ranks-"),
                   "together" if ranks > 1 else "alone", *data.paths, self.output, memory, threads, self.directory]
        return Contender(f"{ranks} rank(s)", data, command, OPEN_MPI_SETTINGS, times_itself=True)

    def on_sample(self, job, threads):
        """The command, doing one of SAMPLE_JOBS in the folder of its sample tables. It must succeed, but its output is not checked."""
        arguments, budget_kib = SAMPLE_JOBS[job]
        command = ["env", "-C", BENCH.parent / "examples/cli/sample", self.options.programs / "../outcore", *arguments,
                   "--memory", f"{budget_kib}K", "--threads", threads, "--temp-dir", self.directory]
        return Contender(f"{threads} threads", Input(job, "sample", [], None), command,
                         budget_mib=budget_kib / 1024, is_checked=False)

    def compiler(self, name, header, is_header_only=True):
        """With the compiled target, the time is that of the program's own file. The library is built once."""
        command = [name, "-std=c++20", "-O2", "-I", BENCH.parent / "include", "-include", f"outcore/{header}",
                   BENCH / "one_sort.cpp", "-pthread", "-o", self.output]
        command += [] if is_header_only else ["-DOUTCORE_COMPILED", self.options.programs / "../liboutcore_compiled.a"]
        return Contender(name, Input("compile", header, [], None), command, is_checked=False)

    def peers(self, data):
        if data.kind() == "btree":
            return [self.sqlite(data)]
        if data.kind() == "vector":
            ways = ["plain"] if data.workload == "vector-iterate" else ["plain", "buffered"]
            return [self.stxxl(data, direct, way) for direct in ["on", "off"] for way in ways]
        if data.kind() == "shuffle":
            return [self.outcore(Input(data.as_sort(), data.shape, data.paths, data.expected[:2] + ["sorted"]),
                                 "outcore's sort")]
        if data.kind() in ON_ORDER:
            return self.peers_on_order(data)
        if data.workload.startswith("queue-small"):
            command = [self.options.programs / "queue_tool", data.workload, self.options.scale, "std"]
            return [Contender("std::priority_queue", data, command, times_itself=True)]
        if data.kind() not in ("sort", "queue"):
            return [self.duckdb(data)]
        if data.workload == "sort-lines":
            return [self.gnu_sort(data)]
        return [self.stxxl(data, "on"), self.stxxl(data, "off")]

    def peers_on_order(self, data):
        """They read text. DuckDB gets half of the machine's memory, so that it need not spill."""
        texts = [path.with_suffix(".bed") for path in data.paths]
        for path, text in zip(data.paths, texts):
            self.tool("order_tool", "text", data.workload, path, text)
        plenty = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2**21
        if data.kind() != "interval":
            return [self.duckdb(data, ["load-readings", *texts], plenty)]

        command = [PEERS / "bedtools.sh", *texts, self.memory(data), self.options.threads, self.directory]
        return [self.duckdb(data, ["load-regions", *texts], plenty),
                Contender("bedtools", data, command, files=texts, failure="" if shutil.which("bedtools") else "missing")]

    def duckdb(self, data, loading=None, memory=0):
        """Unless the job is on CSV, it reads its own tables, which are loaded before the clock starts."""
        modules = self.options.programs / "duckdb"
        script = ["node", PEERS / "duckdb.mjs", modules]
        limits = [memory or self.memory(data), self.options.threads, self.directory]
        if not shutil.which("node") or not (modules / "node_modules/@duckdb/node-api").exists():
            return Contender("DuckDB", data, [], failure="missing")
        if data.kind() == "csv":
            return Contender("DuckDB", data, script + [data.workload, ":memory:", *limits, self.output, *data.paths],
                             times_itself=True)

        database = self.directory / "input.duckdb"
        command, *files = loading or ["load", *data.paths]
        if subprocess.run(script + [command, database, *files]).returncode != 0:
            return Contender("DuckDB", data, [], failure="failed")
        return Contender("DuckDB", data, script + [data.kind(), database, *limits], times_itself=True, files=[database])

    def query_peers(self, data, memory):
        """Polars has no limit on its memory, so it runs only where the others have plenty."""
        peers = []
        for name, package in [("DuckDB", "@duckdb/node-api"), ("ClickHouse", "chdb")]:
            modules = self.options.programs / name.lower()
            job = [data.query, data.paths[0].parent] if data.kind() == "sql" else [data.workload, *data.paths]
            command = ["node", PEERS / "queries.mjs", name, modules, *job, self.output,
                       memory, self.options.threads, self.directory]
            peers.append(Contender(name, data, command, times_itself=True, may_fail=True,
                                   failure="" if (modules / "node_modules" / package).exists() else "missing"))
        command = [self.options.programs / "polars/bin/python", PEERS / "queries.py", data.workload, *data.paths, self.output]
        return peers + [Contender("Polars", data, command, {"POLARS_MAX_THREADS": str(self.options.threads)},
                                  times_itself=True, failure="" if memory >= 4096 else "–")]

    def sqlite(self, data):
        arguments = [data.workload, self.options.scale, self.memory(data), self.directory]
        return Contender("SQLite", data, [self.options.programs / "sqlite_peer", *arguments], times_itself=True)

    def gnu_sort(self, data):
        command = ["sort", f"--buffer-size={self.memory(data)}M", f"--parallel={self.options.threads}"]
        command += ["-T", self.directory, "-o", self.output, *data.paths]
        return Contender("GNU sort", data, command, {"LC_ALL": "C"})

    def stxxl(self, data, direct, way=""):
        config = self.directory / f"stxxl-{direct}"
        config.write_text(f"disk={self.directory}/stxxl-disk,0,syscall unlink direct={direct}\n")
        environment = {"STXXLCFG": str(config), "OMP_NUM_THREADS": str(self.options.threads)}
        arguments = {"sort": [*data.paths, self.output, self.memory(data)],
                     "vector": [self.options.scale, way, self.memory(data)],
                     "queue": [self.options.scale]}[data.kind()]
        command = [self.options.programs / "stxxl_peer", data.workload, *arguments]
        return Contender(f"STXXL, {way and way + ', '}direct={direct}", data, command, environment,
                         times_itself=bool(way))

    def std_sort(self, data):
        command = [self.options.programs / "sort_tool", "std-sort", data.workload, *data.paths, self.output]
        return Contender("std::sort", data, command, times_itself=True)

    def copy_twice(self, data, direct):
        threads = 4 if direct else self.options.threads
        command = [sys.executable, PEERS / "copy_twice.py", *data.paths, self.output, threads, *["direct"] * direct]
        return Contender("copies" + ", direct" * direct, data, command, times_itself=True, is_checked=False)
