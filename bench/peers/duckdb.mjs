// The join, group, quantile and CSV workloads with DuckDB.
//
//   node duckdb.mjs MODULES load DATABASE FILE...
//   node duckdb.mjs MODULES load-regions|load-readings DATABASE TEXT_FILE...
//   node duckdb.mjs MODULES join|group|interval|as|quantiles DATABASE MEMORY_MIB THREADS TEMP_DIR
//   node duckdb.mjs MODULES csv-sort|csv-join|csv-group :memory: MEMORY_MIB THREADS TEMP_DIR OUTPUT FILE...
//
// MODULES is the folder that @duckdb/node-api was installed in. The files become the tables t0, t1
// and so on. A query prints what join_tool, group_tool or order_tool does, and then the seconds that it took,
// without Node's start.
import { closeSync, openSync, readSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const [modules, command, database, ...rest] = process.argv.slice(2);
const { DuckDBInstance, DuckDBDataChunk, UBIGINT } = createRequire(join(modules, "index.js"))("@duckdb/node-api");

// The groups need not come in order, as outcore's do.
const queries = {
  join: "SELECT count(*), sum(f.v + u.v) FROM t1 f JOIN t0 u ON f.k = u.k",
  group: "SELECT count(*), sum(n * total) FROM (SELECT count(*) AS n, sum(v) AS total FROM t0 GROUP BY k)",
  interval: "SELECT count(*), sum(a.v + b.v) FROM t0 a JOIN t1 b ON a.s < b.e AND b.s < a.e",
  as: "SELECT count(*), sum(a.v + b.v) FROM t0 a ASOF JOIN t1 b ON a.k = b.k AND a.t >= b.t",
  quantiles: "SELECT count(*), sum((2 * m)::BIGINT + n) FROM (SELECT median(v) AS m, count(DISTINCT t) AS n FROM t0 GROUP BY k)",
};

// With an equality beside the inequalities, DuckDB would try all pairs of each key. So each key gets
// its own stretch of one axis, which lets it use its inequality join.
const textTables = {
  "load-regions": ["(k << 32) + s AS s, (k << 32) + e AS e, v", "k: 'BIGINT', s: 'BIGINT', e: 'BIGINT', v: 'INT'"],
  "load-readings": ["*", "k: 'INT', v: 'INT', t: 'BIGINT'"],
};

// It is told the types of the columns, so it does not have to look for them.
function csvQuery(workload, output, ordersPath, customersPath) {
  const quoted = (path) => `'${path?.replaceAll("'", "''")}'`;
  const read = (path, columns) => `read_csv(${quoted(path)}, header = true, auto_detect = false, columns = {${columns}})`;
  const orders = read(ordersPath, "id: 'INT', customer: 'INT', city: 'TEXT', amount: 'DECIMAL(9, 2)', date: 'DATE', note: 'TEXT'");
  const customers = read(customersPath, "cid: 'INT', name: 'TEXT', country: 'TEXT', since: 'DATE'");
  const selects = {
    "csv-sort": `SELECT * FROM ${orders} ORDER BY city, amount`,
    "csv-join": `SELECT * FROM ${orders} JOIN ${customers} ON customer = cid`,
    "csv-group": `SELECT customer, count(*), sum(amount) FROM ${orders} GROUP BY customer`,
  };
  return `COPY (${selects[workload]}) TO ${quoted(output)} (FORMAT csv, HEADER)`;
}

async function loadTable(connection, table, path) {
  await connection.run(`CREATE TABLE ${table} (k UBIGINT NOT NULL, v UBIGINT NOT NULL)`);
  const appender = await connection.createAppender(table);
  const words = new BigUint64Array(2 * 2048);
  const file = openSync(path);

  for (let bytes; (bytes = readSync(file, words)) > 0; ) {
    const chunk = DuckDBDataChunk.create([UBIGINT, UBIGINT], bytes / 16);
    for (const column of [0, 1]) {
      const vector = chunk.getColumnVector(column);
      for (let row = 0; row < bytes / 16; ++row) {
        vector.setItem(row, words[2 * row + column]);
      }
      vector.flush();
    }
    appender.appendDataChunk(chunk);
  }
  appender.closeSync();
  closeSync(file);
}

if (command.startsWith("load")) {
  const connection = await (await DuckDBInstance.create(database)).connect();
  for (const [index, path] of rest.entries()) {
    const [selected, columns] = textTables[command] ?? [];
    await (selected
      ? connection.run(`CREATE TABLE t${index} AS SELECT ${selected} FROM read_csv($1, delim = '\t', header = false, columns = {${columns}})`, [path])
      : loadTable(connection, `t${index}`, path));
  }
  await connection.run("CHECKPOINT");
} else {
  const start = performance.now();
  const instance = await DuckDBInstance.create(database, {
    access_mode: command in queries ? "READ_ONLY" : "AUTOMATIC",
    memory_limit: `${rest[0]}MiB`,
    threads: rest[1],
    temp_directory: join(rest[2], "duckdb-spill"),
    preserve_insertion_order: "false",
  });
  const connection = await instance.connect();
  const result = await connection.runAndReadAll(queries[command] ?? csvQuery(command, ...rest.slice(3)));
  console.log(result.getRows()[0].join(" "));
  console.log((performance.now() - start) / 1000);
}
