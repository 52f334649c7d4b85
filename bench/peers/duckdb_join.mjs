// The join workload with DuckDB.
//
//   node duckdb_join.mjs MODULES load DATABASE KEYS_FILE FOREIGN_FILE
//   node duckdb_join.mjs MODULES join DATABASE MEMORY_MIB THREADS TEMP_DIR
//
// MODULES is the folder that @duckdb/node-api was installed in. join prints the number of rows and
// the sum of their values, and then the seconds that the query took, without Node's start.
import { closeSync, openSync, readSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const [modules, command, database, ...rest] = process.argv.slice(2);
const { DuckDBInstance, DuckDBDataChunk, UBIGINT } = createRequire(join(modules, "index.js"))("@duckdb/node-api");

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

if (command === "load") {
  const connection = await (await DuckDBInstance.create(database)).connect();
  await loadTable(connection, "keys", rest[0]);
  await loadTable(connection, "foreign_keys", rest[1]);
  await connection.run("CHECKPOINT");
} else {
  const start = performance.now();
  const instance = await DuckDBInstance.create(database, {
    access_mode: "READ_ONLY",
    memory_limit: `${rest[0]}MiB`,
    threads: rest[1],
    temp_directory: join(rest[2], "duckdb-spill"),
    preserve_insertion_order: "false",
  });
  const connection = await instance.connect();
  const result = await connection.runAndReadAll(
    "SELECT count(*), sum(f.v + u.v) FROM foreign_keys f JOIN keys u ON f.k = u.k",
  );
  console.log(result.getRows()[0].join(" "));
  console.log((performance.now() - start) / 1000);
}
