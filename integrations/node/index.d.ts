/** What `load` uses of a better-sqlite3 database. */
export interface Connection {
  readonly memory: boolean;
  readonly name: string;
  loadExtension(path: string): unknown;
  prepare(sql: string): { get(...parameters: unknown[]): unknown };
  close(): unknown;
}

/** better-sqlite3's `Database` class. */
export type ConnectionClass = new (filename: string) => Connection;

/**
 * flashbuf's settings, as in `{ pool: "8MiB", host_sync: true }` or `"pool=8MiB&host_sync=on"`.
 * A key whose value is `undefined` keeps its default.
 */
export type Settings = string | Readonly<Record<string, string | number | boolean | undefined>>;

/**
 * Sends every database that better-sqlite3 opens from now on, in any thread, through flashbuf.
 * Databases that are open already stay as they are.
 *
 * @param db The `Database` class, or an in-memory database, which may be closed afterwards.
 * @param settings For those databases. They replace the settings of any earlier call.
 * @throws If `db` is open on a file, which flashbuf could no longer serve, or a setting is wrong.
 */
export function load(db: ConnectionClass | Connection, settings?: Settings): void;
