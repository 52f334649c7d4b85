// The query workloads in SQL, with DuckDB or with ClickHouse.
//
//   node queries.mjs DuckDB|ClickHouse MODULES JOB INPUT OUTPUT MEMORY_MIB THREADS TEMP_DIR
//
// For DuckDB, JOB may also be a file of bench/sql, and INPUT the folder with its tables as CSV or
// Parquet. The jobs parquet-sort and parquet-convert write Parquet.
// MODULES is the folder that @duckdb/node-api or chdb was installed in. It prints the seconds that
// the job took, without the start of Node and the loading of the engine. Both engines are told the
// types of the columns. If the tables have a file dss.ddl beside them, as TPC-H's do, its CREATE TABLE
// statements give their names and types.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";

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

const ownTables = {
  items: columns.map(([name, type]) => `${name}: '${type}'`).join(", "),
  orders: "id: 'INT', customer: 'INT', placed: 'DATE', priority: 'TEXT', total: 'DECIMAL(9, 2)', note: 'TEXT'",
  customers: "id: 'INT', name: 'TEXT', country: 'INT', segment: 'TEXT', balance: 'DECIMAL(9, 2)', note: 'TEXT'",
  suppliers: "id: 'INT', name: 'TEXT', country: 'INT', note: 'TEXT'",
  parts: "id: 'INT', brand: 'TEXT', kind: 'TEXT', size: 'INT', note: 'TEXT'",
  countries: "id: 'INT', name: 'TEXT', region: 'TEXT', note: 'TEXT'",
};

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

async function tablesIn(folder, DuckDBInstance) {
  const schema = join(folder, "dss.ddl");
  if (!existsSync(schema)) {
    return ownTables;
  }
  const connection = await (await DuckDBInstance.create(":memory:")).connect();
  await connection.run(readFileSync(schema, "utf8"));
  const result = await connection.runAndReadAll(`SELECT lower(table_name), lower(column_name), data_type
    FROM duckdb_columns() WHERE NOT internal ORDER BY column_index`);
  const tables = {};
  for (const [table, column, type] of result.getRows()) {
    (tables[table] ??= []).push(`${column}: '${type}'`);
  }
  return Object.fromEntries(Object.entries(tables).map(([table, types]) => [table, types.join(", ")]));
}

let start;
if (engine === "DuckDB") {
  const { DuckDBInstance } = load("@duckdb/node-api");
  const isFile = job.endsWith(".sql");
  const tables = await tablesIn(isFile ? input : dirname(input), DuckDBInstance);
  start = performance.now();
  const instance = await DuckDBInstance.create(":memory:", {
    memory_limit: `${memory}MiB`, threads, temp_directory: join(temporary, "duckdb-spill"), preserve_insertion_order: "false",
  });
  const connection = await instance.connect();
  const read = (path, types) => `read_csv(${quoted(path)}, header = true, auto_detect = false, columns = {${types}})`;
  for (const [name, types] of Object.entries(isFile ? tables : {})) {
    const parquet = join(input, `${name}.parquet`);
    const source = existsSync(parquet) ? quoted(parquet) : read(join(input, `${name}.csv`), types);
    await connection.run(`CREATE VIEW ${name} AS FROM ${source}`);
  }
  const toParquet = {
    "parquet-sort": `FROM read_parquet(${quoted(input)}) ORDER BY shipdate, price`,
    "parquet-convert": `FROM ${read(input, tables[basename(input, ".csv")])}`,
  }[job];
  const select = toParquet ?? (isFile ? readFileSync(job, "utf8").replace(/;\s*$/, "") : query(read(input, tables.items), "price"));
  await connection.run(`COPY (${select}) TO ${quoted(output)} (FORMAT ${toParquet ? "parquet" : "csv, HEADER"})`);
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
