// The query workloads in SQL, with DuckDB or with ClickHouse.
//
//   node queries.mjs DuckDB|ClickHouse MODULES JOB INPUT OUTPUT MEMORY_MIB THREADS TEMP_DIR
//
// MODULES is the folder that @duckdb/node-api or chdb was installed in. It prints the seconds that
// the job took, without the start of Node and the loading of the engine. Both engines are told the
// types of the columns.
import { createRequire } from "node:module";
import { join } from "node:path";

const [engine, modules, job, input, output, memory, threads, temporary] = process.argv.slice(2);
const load = createRequire(join(modules, "index.js"));
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

const columns = Object.entries({
  INT: ["orderkey", "partkey", "suppkey", "linenumber", "quantity"],
  "DECIMAL(9, 2)": ["price", "discount", "tax"],
  VARCHAR: ["returnflag", "linestatus"],
  DATE: ["shipdate", "commitdate", "receiptdate"],
  TEXT: ["shipinstruct", "shipmode", "comment"],
}).flatMap(([type, names]) => names.map((name) => [name, type]));

// The groups need not come in order, as outcore's do. ClickHouse must be told to widen a product.
const query = (items, price) => ({
  "query-computed": `SELECT returnflag, linestatus, sum(quantity), sum(price), sum(${price} * (1 - discount)),
    sum(${price} * (1 - discount) * (1 + tax)), avg(quantity), avg(price), avg(discount), count(*)
    FROM ${items} WHERE shipdate <= '1998-09-02' GROUP BY returnflag, linestatus`,
  "query-groups": `SELECT partkey, sum(quantity), max(price) FROM ${items} GROUP BY partkey`,
  "query-distinct": `SELECT DISTINCT comment FROM ${items}`,
  "query-filter": `SELECT sum(${price} * discount) FROM ${items} WHERE shipdate >= '1994-01-01' AND shipdate < '1995-01-01'
    AND discount BETWEEN 0.05 AND 0.07 AND quantity < 24`,
  "query-sort": `SELECT * FROM ${items} ORDER BY shipdate, price`,
})[job];

let start;
if (engine === "DuckDB") {
  const { DuckDBInstance } = load("@duckdb/node-api");
  start = performance.now();
  const instance = await DuckDBInstance.create(":memory:", {
    memory_limit: `${memory}MiB`, threads, temp_directory: join(temporary, "duckdb-spill"), preserve_insertion_order: "false",
  });
  const types = columns.map(([name, type]) => `${name}: '${type}'`).join(", ");
  const items = `read_csv(${quoted(input)}, header = true, auto_detect = false, columns = {${types}})`;
  await (await instance.connect()).run(`COPY (${query(items, "price")}) TO ${quoted(output)} (FORMAT csv, HEADER)`);
} else {
  const session = new (load("chdb").Session)(join(temporary, "clickhouse"));
  session.query("SELECT 1");
  start = performance.now();
  // It spills at half of the memory, but is not stopped at a limit, which it could not keep.
  const spill = (memory / 2) * 2 ** 20;
  const items = `file(${quoted(input)}, CSVWithNames, ${quoted(columns.map((column) => column.join(" ")).join(", "))})`;
  session.query(`INSERT INTO FUNCTION file(${quoted(output)}, CSVWithNames) ${query(items, "toDecimal64(price, 2)")}
    SETTINGS max_threads = ${threads}, max_parsing_threads = ${threads},
    max_bytes_before_external_sort = ${spill}, max_bytes_before_external_group_by = ${spill}`);
}
console.log((performance.now() - start) / 1000);
