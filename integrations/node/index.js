"use strict";
const path = require("node:path");

// SQLite adds ".so" for its last try, and only that try's error is reported.
const EXTENSION = path.join(__dirname, "libflashbuf_sqlite");

/**
 * @param {string} key
 * @param {unknown} value
 * @returns {string}
 */
function settingText(key, value) {
  if (typeof value === "boolean") value = value ? "on" : "off";
  if (typeof value !== "string" && typeof value !== "number") {
    throw new TypeError(`flashbuf: the setting ${key} must be a string, a number or a boolean`);
  }
  if (/[&=]/.test(key) || String(value).includes("&")) {
    throw new TypeError(`flashbuf: the setting ${key} cannot hold "&", nor its name "="`);
  }
  return `${key}=${value}`;
}

/**
 * @param {import("./index").Settings} settings
 * @returns {string}
 */
function settingsText(settings) {
  if (typeof settings === "string") return settings;
  // A Map or URLSearchParams has no entries of its own, and would be taken for no settings.
  if (Object.prototype.toString.call(settings) !== "[object Object]") {
    throw new TypeError('flashbuf: settings must be a plain object, or a string as in "pool=8MiB"');
  }
  return Object.entries(settings)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => settingText(key, value))
    .join("&");
}

/** @type {typeof import("./index").load} */
function load(db, settings = {}) {
  if (typeof db === "function") {
    const loader = new db(":memory:");
    try {
      return load(loader, settings);
    } finally {
      loader.close();
    }
  }
  if (typeof db?.memory !== "boolean") {
    throw new TypeError("flashbuf: load takes better-sqlite3's Database, or an in-memory database");
  }
  if (!db.memory) {
    throw new Error(
      `flashbuf: ${db.name} is open already, and load affects only databases opened after it. ` +
        "Call load(Database) first, then open the file.",
    );
  }
  const text = `backend=file&${settingsText(settings)}`; // Later keys win.
  db.loadExtension(EXTENSION);
  db.prepare("SELECT flashbuf_register(?, 1)").get(text);
}

exports.load = load;
