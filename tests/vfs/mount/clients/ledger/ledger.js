// Usage: node ledger.js DATABASE JOURNAL_MODE WRITER COMMITS. See ../test_languages.py.
// better-sqlite3 has a SQLite of its own, newer than Debian's. Here it reads through a mapping.
"use strict";
const assert = require("node:assert/strict");
const Database = require("better-sqlite3");

const [path, mode, writer, commits] = process.argv.slice(2);
const database = new Database(path, { timeout: 600000 });
database.pragma(`journal_mode=${mode}`);
database.pragma("mmap_size=100000000");
const value = (query) => database.prepare(query).pluck().get();

const deposit = database.transaction((amount) => {
  const balance = value("SELECT balance FROM account") + amount;
  database.prepare("INSERT INTO entries VALUES(NULL, ?, ?, ?, ?)")
    .run(writer, amount, balance, writer.repeat(amount));
  database.prepare("UPDATE account SET balance = ?").run(balance);
});

for (let amount = 1; amount <= Number(commits); ++amount) {
  deposit.immediate(amount);
  assert.equal(value("SELECT missing FROM audit"), 0);
}
database.close();
