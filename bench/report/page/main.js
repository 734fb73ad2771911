// The answer, the table and the way to repeat the run.

/** @type {(group: Group) => HTMLElement} */
function answer({ title, rows }) {
  const card = element("div", { className: "answer" }, element("h2", {}, title));
  const best = bestRow(rows);
  if (!best) return card;
  const tile = (big, small) => element("div", { className: "tile" }, element("strong", {}, big), small);
  const baseline = best.baseline === best ? undefined : best.baseline;
  const name = namer(rows.filter((row) => row.flash >= 0));
  const who = `${name(best)} wrote`;
  const tiles = [];
  if (baseline && best.saving > 0) {
    const verdict = best.saving >= 1 ? `${times(best.saving)} less flash` : `${times(1 / best.saving)} more flash`;
    tiles.push(tile(verdict, `than ${name(baseline)}: ${who} ${size(best.flash)}, against ${size(baseline.flash)}`));
  } else {
    tiles.push(tile(`${size(best.flash)} of flash`, `is what ${who}`));
  }
  const life = lifeOf(best);
  const baselineLife = baseline && lifeOf(baseline);
  if (life) {
    const against = baselineLife ? `, against ${baselineLife.amount} for ${name(baseline)}` : "";
    tiles.push(tile(life.amount, `estimated life${against}`));
  }
  const notes = [
    best.pool > 0 && !best.stock && `With a pool of ${size(best.pool)}.`,
    best.onDisk && "As the kernel counted it, with the file system's own writes and any other writer's.",
    life && `Life assumes ${life.assumption}, worn evenly, and no other writes.`,
  ];
  card.append(
    element("div", { className: "tiles" }, ...tiles),
    element("p", { className: "note" }, notes.filter(Boolean).join(" ")),
  );
  return card;
}

/** A column without a format holds text.
 * @type {[heading: string, value: (row: Row) => string|number, format?: (value: number) => string][]} */
const COLUMNS = [
  ["Workload", (row) => row.workload],
  ["Policy", (row) => row.policy],
  ["FTL", (row) => row.ftl],
  ["Pool", (row) => row.pool, size],
  ["Less flash", (row) => row.saving, times],
  ["Hit ratio", (row) => row.hitRatio, percent],
  ["Write-backs", (row) => (row.stock ? NaN : figure(row.result.pool.write_backs)), whole],
  ["Host writes", (row) => figure(row.result.device.host_writes), whole],
  ["On disk", (row) => figure(row.result.disk?.bytes_written), size],
  ["Programs", (row) => figure(row.result.device.programs), whole],
  ["Erases", (row) => figure(row.result.device.erases), whole],
  ["Total WA", (row) => figure(row.result.write_amplification?.total), twoPlaces],
  ["Device time", (row) => row.deviceTime, seconds],
  ["Wall time", (row) => figure(row.result.workload.seconds), seconds],
];

/** @type {(table: HTMLElement, rows: Row[]) => void} */
function fillTable(table, rows) {
  const columns = COLUMNS.filter(([, value]) => rows.some((row) => !Number.isNaN(value(row))));
  const lines = rows.map((row) => {
    const cells = columns.map(([, value, format]) => {
      if (!format) return element("td", { className: "text" }, value(row));
      return element("td", {}, Number.isNaN(value(row)) ? "–" : format(value(row)));
    });
    return { row, node: element("tr", {}, ...cells) };
  });
  const body = element("tbody", {}, ...lines.map((line) => line.node));
  const headings = columns.map(([heading, value, format]) => {
    const onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      // Missing figures go last, either way.
      const order = (a, b) => (format ? isNaN(a) - isNaN(b) || sign * (a - b) : sign * a.localeCompare(b));
      body.append(...lines.sort((a, b) => order(value(a.row), value(b.row))).map((line) => line.node));
    };
    const cell = element("th", { scope: "col", className: format ? "" : "text" }, element("button", { onclick }, heading));
    return cell;
  });
  table.append(element("thead", {}, element("tr", {}, ...headings)), body);
}

/** Each key with every value that it took.
 * @type {(heading: string, objects: Object[], keys: string[]) => HTMLElement} */
function settingsList(heading, objects, keys) {
  const values = (key) => distinct(objects.map((one) => one[key]).filter((value) => value != null));
  const lines = keys.filter((key) => values(key).length > 0).map((key) => `${key} = ${values(key).join(", ")}`);
  return element("details", {}, element("summary", {}, heading), element("pre", {}, lines.join("\n")));
}

/** @type {(report: {commands: string[], notes: string[], results: Object[]}) => void} */
function showReport({ commands, notes, results }) {
  const part = (id) => document.getElementById(id);
  const groups = groupResults(results);
  const rows = groups.flatMap((group) => group.rows);
  part("answers").append(...groups.map(answer));
  const show = (group) => replaceCharts(part("charts"), workloadSections(group));
  part("controls").append(...chooser("Charts for", groups, (group) => group.title, groups[0], show));
  fillTable(part("results"), rows);
  const settings = rows.map((row) => row.result.settings);
  part("repeat").append(
    ...(commands.length > 0 ? [element("pre", {}, commands.join("\n"))] : []),
    ...notes.map((note) => element("p", { className: "note" }, note)),
    settingsList("Workload", rows.map((row) => row.result.workload), WORKLOAD_KEYS),
    settingsList("Settings", settings, distinct(settings.flatMap(Object.keys))),
  );
}

showReport(JSON.parse(document.getElementById("data").textContent));
