// Result objects as rows, grouped by workload and paired with their baselines.

/**
 * A figure that a result lacks is NaN.
 * @typedef {Object} Row
 * @property {Object} result
 * @property {string} policy
 * @property {string} ftl
 * @property {boolean} stock
 * @property {number} pool        Bytes.
 * @property {number} flash       Bytes programmed, or those that the kernel counted.
 * @property {boolean=} onDisk   Whether `flash` is the kernel's count.
 * @property {number} hitRatio
 * @property {number} deviceTime  Seconds.
 * @property {Row=} baseline
 * @property {number} saving      How many times less flash than the baseline.
 * @property {string=} workload
 *
 * @typedef {{title: string, rows: Row[]}} Group
 */

// Results are comparable only if they agree on all of these.
const WORKLOAD_KEYS = [
  "engine", "warehouses", "records", "transactions", "operations", "references", "warmup",
  "page_size", "threads", "synchronous", "seed", "aged", "age", "sqlite_cache_bytes",
  "mmap_bytes", "same_cache",
];
const SETTING_KEYS = ["backend", "device", "parked", "log", "spare", "gc", "wear"];
// Except that each FTL may have its own values for these.
const FTL_KEYS = ["spare", "gc", "wear"];
// It knows the future, so it is a bound and not an answer.
const OFFLINE_POLICY = "opt";

/** @type {(value: unknown) => number} */
const figure = (value) => (typeof value === "number" ? value : NaN);

/** @type {(result: Object) => Row} */
function toRow(result) {
  const { settings = {}, workload = {}, pool = {}, device = {} } = result;
  const stock = settings.io === "stock";
  return {
    result: { ...result, settings, workload, pool, device },
    policy: String(workload.label ?? (stock ? "stock" : settings.policy ?? "?")),
    ftl: String(settings.ftl ?? ""),
    stock,
    pool: figure(workload.pool_bytes) || settingValue(settings.pool),
    flash: figure(device.programs) * figure(device.page_size),
    hitRatio: pool.references > 0 ? figure(pool.hit_ratio) : NaN,
    deviceTime: figure(device.busy_us) / 1e6,
    saving: NaN,
  };
}

/** Stock I/O where it was measured. A trace has none, so there it is LRU, or no pool at all;
 * and where only the FTL differs, the page FTL.
 * @type {(row: Row, rows: Row[]) => Row|undefined} */
function findBaseline(row, rows) {
  if (rows.every((other) => other.policy === row.policy)) {
    return rows.find((other) => other.ftl === "page" && Object.is(other.pool, row.pool));
  }
  const peers = rows.filter((other) => other.ftl === row.ftl && other.flash >= 0);
  const samePool = peers.filter((other) => other.pool === row.pool);
  return (
    samePool.find((other) => other.stock) ??
    peers.find((other) => other.stock) ??
    samePool.find((other) => other.policy === "lru") ??
    peers.find((other) => other.policy === "none")
  );
}

/** @type {(row: Row, key: string) => unknown} */
const traitOf = ({ result }, key) => (SETTING_KEYS.includes(key) ? result.settings : result.workload)[key];

/** A trait that some rows lack, as SQLite's own VFS lacks a device, does not divide them.
 * @type {(rows: Row[], key: string) => boolean} */
function divides(rows, key) {
  const varies = (some) => distinct(some.map((row) => traitOf(row, key)).filter((value) => value != null)).length > 1;
  if (!FTL_KEYS.includes(key)) return varies(rows);
  return distinct(rows.map((row) => row.ftl)).some((ftl) => varies(rows.filter((row) => row.ftl === ftl)));
}

/** @type {(results: Object[]) => Group[]} */
function groupResults(results) {
  const rows = results.map(toRow);
  const nameOf = ({ result: { workload } }) => String(workload.trace ?? workload.name ?? "results");
  /** @type {Map<string, Row[]>} */
  const byTitle = new Map();
  for (const name of distinct(rows.map(nameOf))) {
    const named = rows.filter((row) => nameOf(row) === name);
    const buffered = named.filter((row) => !row.stock);
    const keys = [...WORKLOAD_KEYS, ...SETTING_KEYS].filter((key) => divides(key === "parked" ? buffered : named, key));
    const shares = distinct(buffered.map((row) => traitOf(row, "parked")));
    for (const row of named) {
      // Stock parks nothing, so it is the baseline for every share.
      for (const parked of row.stock && keys.includes("parked") ? shares : [traitOf(row, "parked")]) {
        const trait = (key) => (key === "parked" ? parked : traitOf(row, key)) ?? "default";
        const workload = [name, ...keys.map((key) => `${key} ${trait(key)}`)].join(", ");
        if (!byTitle.has(workload)) byTitle.set(workload, []);
        byTitle.get(workload).push({ ...row, workload });
      }
    }
  }
  for (const members of byTitle.values()) {
    // The kernel's count is the truer one, but cannot be set against a chip's.
    if (members.every((row) => figure(row.result.disk?.bytes_written) >= 0)) {
      for (const row of members) Object.assign(row, { flash: row.result.disk.bytes_written, onDisk: true });
    }
    for (const row of members) {
      row.baseline = findBaseline(row, members);
      if (row.baseline?.flash > 0 && row.flash > 0) row.saving = row.baseline.flash / row.flash;
    }
  }
  return [...byTitle].map(([title, members]) => ({ title, rows: members }));
}

/** The row that a reader should hear about first.
 * @type {(rows: Row[]) => Row|undefined} */
function bestRow(rows) {
  const counted = rows.filter((row) => row.flash >= 0);
  const rivals = counted.filter((row) => row.baseline !== row && row.policy !== OFFLINE_POLICY);
  return (rivals.length > 0 ? rivals : counted).sort((a, b) => b.saving - a.saving || a.flash - b.flash)[0];
}

/** How long the flash lasts at this rate of wear, spread evenly.
 * @type {(row: Row) => {amount: string, assumption: string}|undefined} */
function lifeOf({ result: { life, settings, workload, device }, flash }) {
  if (figure(life?.years) > 0) {
    return {
      amount: `${inWords(life.years)} years`,
      assumption: `a ${size(life.card_bytes)} card of ${whole(figure(life.card_cycles))} erase cycles`,
    };
  }
  const chip =
    settingValue(settings.capacity) / (1 - settingValue(settings.spare)) ||
    settingValue(settings.blocks) * settingValue(settings.pages_per_block) * device.page_size;
  const cycles = settingValue(settings.endurance);
  const runs = (chip * cycles) / flash;
  if (!Number.isFinite(runs)) return undefined;
  const unit = ["transactions", "operations"].find((key) => workload[key] > 0);
  return {
    amount: unit ? `${inWords(runs * workload[unit])} ${unit}` : `${inWords(runs)} such runs`,
    assumption: `this ${size(chip)} chip of ${whole(cycles)} erase cycles`,
  };
}
