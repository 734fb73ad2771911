// Usage: node package_test.js BUILD TARBALL
// Installs the package outside the checkout, and uses it from programs of their own.
"use strict";
const assert = require("node:assert/strict");
const { execFileSync, spawnSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { test } = require("node:test");

const [build, tarball] = process.argv.slice(2);
const project = fs.mkdtempSync(path.join(os.tmpdir(), "flashbuf node "));
process.on("exit", () => fs.rmSync(project, { recursive: true }));
execFileSync("npm", ["install", "--prefix", project, "--offline", "--no-audit", tarball]);
const betterSqlite3 = path.join(build, "better-sqlite3/node_modules/better-sqlite3");
fs.symlinkSync(betterSqlite3, path.join(project, "node_modules/better-sqlite3"));

const PRELUDE = `
  const assert = require("node:assert/strict");
  const fs = require("node:fs");
  const Database = require("better-sqlite3");
  const { load } = require("flashbuf");
  const stats = (db) => JSON.parse(db.pragma("flashbuf_stats", { simple: true }) ?? "null");
  function fill(db, commits, mode = "WAL") {
    db.pragma("journal_mode = " + mode);
    db.exec("CREATE TABLE IF NOT EXISTS t(v)");
    for (let row = 0; row < commits; ++row) db.prepare("INSERT INTO t VALUES(?)").run(row);
    return db;
  }
`;

const newFolder = () => fs.mkdtempSync(path.join(project, "app"));
const run = (cwd, [program, ...words]) => spawnSync(program, words, { cwd, encoding: "utf8" });
const node = (body) => [process.execPath, "--eval", PRELUDE + body];

function succeed(cwd, words) {
  const outcome = run(cwd, words);
  assert.equal(outcome.status, 0, `${outcome.signal} ${outcome.stderr}`);
  return outcome;
}

// As Debian's SQLite sees it.
function assertHolds(folder, file, rows) {
  const query = "PRAGMA integrity_check; SELECT count(*) FROM t";
  assert.equal(succeed(folder, ["sqlite3", file, query]).stdout, `ok\n${rows}\n`);
}

for (const mode of ["WAL", "DELETE"]) {
  test(`buffers in ${mode} mode after the loader is closed, and leaves a plain file`, () => {
    const folder = newFolder();
    succeed(folder, node(`
      const loader = new Database(":memory:");
      load(loader);
      loader.close();
      const db = fill(new Database("app.db"), 400, "${mode}");
      assert.equal(stats(db).sharing.state, "buffering");
      assert.ok(fs.existsSync("app.db-flashlog"));
    `));
    assert.deepEqual(fs.readdirSync(folder), ["app.db"]);
    assertHolds(folder, "app.db", 400);
  });
}

test("kill -9 loses no commit, and keeps no part of an open transaction", () => {
  const folder = newFolder();
  const killed = run(folder, node(`
    load(Database);
    const db = fill(new Database("app.db"), 400);
    db.exec("PRAGMA cache_size = 5; BEGIN; INSERT INTO t SELECT zeroblob(4000) FROM t");
    process.kill(process.pid, "SIGKILL");
  `));
  assert.equal(killed.signal, "SIGKILL", killed.stderr);
  assert.ok(fs.existsSync(path.join(folder, "app.db-flashlog")));
  succeed(folder, node(`load(Database); fill(new Database("app.db"), 1).close();`));
  assertHolds(folder, "app.db", 401);
});

test("settings are an object or a string, and each call replaces the last", () => {
  succeed(newFolder(), node(`
    const cases = [
      [{ policy: "cflru:window=0.3", host_sync: false, log: 8388608, pool: undefined },
       { policy: /^cflru.*0.3/, host_sync: /off/, log: /8 ?MiB/, backend: /file/ }],
      ["policy=lru&backend=nand", { policy: /^lru$/, host_sync: /on/, backend: /nand/ }],
      [undefined, { policy: /^thrift/, backend: /file/ }],
    ];
    cases.forEach(([settings, wanted], index) => {
      load(Database, settings);
      const found = stats(fill(new Database(index + ".db"), 1)).settings;
      for (const key in wanted) assert.match(found[key], wanted[key]);
    });
  `));
});

test("a wrong call names its cause and changes nothing", () => {
  succeed(newFolder(), node(`
    const wrongSettings = [
      [{ polcy: "lru" }, /did you mean policy/],
      ["policy=lur", /lur.*lru/],
      [{ pool: "lots" }, /pool: 'lots'/],
      [{ pool: NaN }, /pool: 'NaN'/],
      [{ pool: null }, /pool must be/],
      [{ policy: "lru&host_sync=off" }, /policy cannot hold/],
      [{ "host_sync=off&policy": "lru" }, /cannot hold/],
      [{ policy: "lru'); --" }, /lru'\\); --/],
      ["policy=lru\\0&pool=lots", /NUL/],
      [new Map([["pool", "1MiB"]]), /plain object/],
      [null, /plain object/],
    ];
    const failAll = () => {
      for (const [settings, cause] of wrongSettings) {
        assert.throws(() => load(Database, settings), cause);
      }
      for (const db of [undefined, "app.db", {}]) assert.throws(() => load(db), /in-memory/);
      assert.throws(() => load(new Database("early.db")), /early.db is open already/);
      assert.throws(() => load(new Database(":memory:").close()), /not open/);
    };
    failAll();
    assert.equal(stats(new Database("stock.db")), null);
    load(Database, { policy: "lirs" });
    failAll();
    assert.match(stats(new Database("app.db")).settings.policy, /^lirs/);
  `));
});

// The main thread does not load better-sqlite3, so nothing holds it between the rounds.
function workers(...rounds) {
  return [process.execPath, "--eval", `(async () => {
    for (const bodies of ${JSON.stringify(rounds)}) {
      await Promise.all(bodies.map((body) => {
        const worker = new worker_threads.Worker(${JSON.stringify(PRELUDE)} + body, { eval: true });
        return events.once(worker, "exit");
      }));
    }
  })()`];
}

const buffers = (file) =>
  `assert.ok(stats(fill(new Database("${file}"), 400)).sharing.buffered_commits > 0);`;

test("it outlives the worker that loaded it", () => {
  const folder = newFolder();
  const lingers = `load(Database, { linger: "1min" }); ${buffers("app.db")}`;
  succeed(folder, workers([lingers], [buffers("app.db")]));
  assertHolds(folder, "app.db", 800);
});

test("workers load it at once, and share a database", () => {
  const folder = newFolder();
  succeed(folder, ["sqlite3", "all.db", "PRAGMA journal_mode = WAL; CREATE TABLE t(v)"]);
  const files = ["a.db", "b.db", "c.db", "d.db"];
  const shares = `fill(new Database("all.db", { timeout: 60000 }), 200);`;
  succeed(folder, workers(files.map((file) => `load(Database); ${buffers(file)} ${shares}`)));
  for (const file of files) assertHolds(folder, file, 400);
  assertHolds(folder, "all.db", 800);
});

test("a second copy of better-sqlite3 is refused, and the first goes on", () => {
  const folder = newFolder();
  const addon = path.join(betterSqlite3, "build/Release/better_sqlite3.node");
  fs.copyFileSync(addon, path.join(folder, "second.node"));
  succeed(folder, node(`
    load(Database);
    const second = new Database(":memory:", { nativeBinding: "second.node" });
    assert.throws(() => load(second), /another copy of SQLite/);
    ${buffers("app.db")}
  `));
});

test("flashbuf run reports on it, and without it names the addon", () => {
  const under = (body) =>
    succeed(newFolder(), [path.join(build, "flashbuf"), "run", "--", ...node(body)]).stderr;
  assert.match(under(`load(Database); ${buffers("app.db")}`), /commits buffered/);
  assert.match(under(`fill(new Database("app.db"), 1)`), /better_sqlite3.node has its own copy/);
});

test("the manual's example runs, and so does an import", () => {
  const manual = fs.readFileSync(path.join(project, "node_modules/flashbuf/README.md"), "utf8");
  const example = manual.match(/```js\n(.*?)```/s)[1];
  assert.match(succeed(newFolder(), [process.execPath, "-e", example]).stdout, /hand_overs: 0/);
  const imports = `import { load } from "flashbuf"; console.log(typeof load);`;
  const words = [process.execPath, "--input-type=module", "-e", imports];
  assert.equal(succeed(newFolder(), words).stdout, "function\n");
});
