// The charts of one workload: whichever its results allow.

const CAUSES = ["log", "write_back", "checkpoint", "metadata", "collection", "map", "wear_levelling"];
const MARKED_AT_FIRST = 5;

/** Calls `show` with the chosen value, now and after each change. A lone value needs no control.
 * @type {<T>(caption: string, values: T[], text: (value: T) => string, first: T,
 *   show: (value: T) => void) => Node[]} */
function chooser(caption, values, text, first, show) {
  show(first);
  if (values.length < 2) return [];
  const options = values.map((value) => element("option", { selected: value === first }, text(value)));
  const select = element("select", { onchange: () => show(values[select.selectedIndex]) }, ...options);
  return [element("label", {}, `${caption} `, select)];
}

/** @type {(heading: string, controls: Node[], figures: HTMLElement) => HTMLElement} */
const section = (heading, controls, figures) =>
  element("section", {}, element("h2", {}, heading), element("div", { className: "controls" }, ...controls), figures);

/** Names rows by whichever of policy and FTL differs among them.
 * @type {(rows: Row[]) => (row: Row) => string} */
function namer(rows) {
  const varied = ["policy", "ftl"].filter((key) => distinct(rows.map((row) => row[key])).length > 1);
  return (row) => varied.map((key) => row[key]).join(" / ") || row.policy;
}

/** @type {(rows: Row[]) => string} */
const flashUnit = (rows) => (rows[0]?.onDisk ? "MiB sent to the disk" : "MiB programmed");

/** @type {(unsorted: Row[]) => HTMLElement[]} */
function comparisonCharts(unsorted) {
  const rows = [...unsorted].sort((a, b) => b.stock - a.stock || a.flash - b.flash);
  const names = rows.map(namer(rows));
  const backgroundColor = rows.map((row) => (row.baseline === row ? BASELINE_COLOUR : PALETTE[0]));
  const single = (title, unit, value, note) =>
    barChart({ title, unit, names, notes: rows.map(note), series: [{ label: unit, data: rows.map(value), backgroundColor }] });
  const ofCause = (cause) => rows.map((row) => figure(row.result.device.programs_by_cause?.[cause]));
  const ofLayer = (layer) => rows.map((row) => figure(row.result.write_amplification?.[layer]));
  const missRatio = (row) => figure(row.result.device.map?.miss_ratio) || 0;
  const savingNote = (row) => (row.baseline === row || !row.saving ? "" : times(row.saving));
  const baseline = rows.find((row) => row.baseline === row);
  const baselineName = rows.every((row) => row.policy === baseline?.policy) ? baseline.ftl : baseline?.policy;
  return [
    single(
      baseline && rows.length > 1 ? `Flash written, and times less than ${baselineName}` : "Flash written",
      flashUnit(rows), (row) => row.flash / MIB, savingNote,
    ),
    barChart({
      title: "Programs by cause", unit: "pages programmed", names, stacked: true,
      series: CAUSES.map((cause, index) => ({
        label: cause.replace("_", " "), data: ofCause(cause), backgroundColor: PALETTE[index],
      })).filter(({ data }) => data.some((count) => count > 0)),
    }),
    barChart({
      title: "Write amplification by layer", unit: "bytes out for each byte in", names,
      series: ["buffer", "device", "total"].map((layer) => ({ label: layer, data: ofLayer(layer) })),
    }),
    single("Device time", "simulated seconds", (row) => row.deviceTime, (row) => seconds(row.deviceTime)),
    rows.some((row) => row.result.device.map?.accesses > 0) &&
      single("FTL map misses", "% of look-ups", (row) => 100 * missRatio(row), (row) => percent(missRatio(row))),
  ].filter(Boolean);
}

/** @type {(rows: Row[]) => HTMLElement} */
function comparisonSection(rows) {
  const figures = element("div", { className: "figures" });
  const pools = distinct(rows.map((row) => row.pool)).sort((a, b) => a - b);
  const show = (pool) => replaceCharts(figures, comparisonCharts(rows.filter((row) => Object.is(row.pool, pool))));
  return section("What was written", chooser("Pool", pools, size, bestRow(rows).pool, show), figures);
}

/** @type {(rows: Row[]) => HTMLElement|undefined} */
function poolSection(rows) {
  const sized = rows.filter((row) => row.pool > 0).sort((a, b) => a.pool - b.pool);
  if (distinct(sized.map((row) => row.pool)).length < 2) return undefined;
  const name = namer(sized);
  const series = distinct(sized.map(name)).map((label) => {
    const members = sized.filter((row) => name(row) === label);
    const meanFlash = members.reduce((sum, row) => sum + row.flash, 0) / members.length;
    return { label, members, meanFlash, isBaseline: members[0].baseline === members[0] };
  });
  const ranked = [...series].sort((a, b) => b.isBaseline - a.isBaseline || a.meanFlash - b.meanFlash);
  let marked = ranked.slice(0, MARKED_AT_FIRST).map(({ label }) => label);

  const figures = element("div", { className: "figures" });
  const chart = (title, unit, value) => {
    const lines = series
      .map(({ label, members }) => ({ label, data: members.map((row) => ({ x: row.pool, y: value(row) })) }))
      .filter(({ data }) => data.some((point) => point.y >= 0));
    return poolChart({ title, unit, lines, marked });
  };
  const show = () =>
    replaceCharts(figures, [
      chart("Hit ratio against pool size", "% of references", (row) => 100 * row.hitRatio),
      chart("Flash written against pool size", flashUnit(rows), (row) => row.flash / MIB),
      chart("Device time against pool size", "simulated seconds", (row) => row.deviceTime),
    ]);
  show();
  const boxes = ranked.map(({ label }) => {
    const onchange = ({ target }) => {
      marked = target.checked ? [...marked, label] : marked.filter((other) => other !== label);
      show();
    };
    return element("label", {}, element("input", { type: "checkbox", checked: marked.includes(label), onchange }), label);
  });
  return section("By pool size", boxes, figures);
}

/** @type {(rows: Row[]) => HTMLElement|undefined} */
function wearSection(rows) {
  const erasesOf = ({ result: { device } }) =>
    Array.isArray(device.erases_by_block) ? device.erases_by_block.filter((count) => figure(count) >= 0) : [];
  const worn = rows.filter((row) => erasesOf(row).some((count) => count > 0));
  if (worn.length === 0) return undefined;
  const figures = element("div", { className: "figures" });
  const name = namer(worn);
  const show = (row) => replaceCharts(figures, [heatMap(erasesOf(row)), histogram(erasesOf(row))]);
  const controls = chooser("After", worn, (row) => `${name(row)}, ${size(row.pool)}`, bestRow(worn), show);
  return section("Wear over the chip's life", controls, figures);
}

/** @type {(group: Group) => HTMLElement[]} */
function workloadSections(group) {
  const rows = group.rows.filter((row) => row.flash >= 0);
  if (rows.length === 0) return [];
  return [comparisonSection(rows), poolSection(rows), wearSection(rows)].filter(Boolean);
}
