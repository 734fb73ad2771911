// Added to a report by the tests. Uses the page as a reader would, and logs what it finds.
const errors = [];
addEventListener("error", (event) => errors.push(event.message));

addEventListener("load", async () => {
  /** @type {(selector: string) => HTMLElement[]} */
  const all = (selector) => [...document.querySelectorAll(selector)];
  /** @type {(selector: string) => string[]} */
  const texts = (selector) => all(selector).map((node) => node.textContent);
  /** @type {(canvas: HTMLCanvasElement) => boolean} */
  const isDrawn = (canvas) =>
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.includes(255);

  const found = { errors, answers: texts(".answer"), repeat: texts("#repeat")[0] };
  const programs = all("th button").find((button) => button.textContent === "Programs");
  for (const order of ["ascending", "descending"]) {
    programs?.click();
    found[order] = texts("tbody td:nth-child(2)");
  }
  for (const select of all("#charts select")) {
    select.selectedIndex = 0;
    select.dispatchEvent(new Event("change"));
  }
  all("input").at(-1)?.click();
  await Promise.resolve();

  found.charts = all("canvas").filter((canvas) => Chart.getChart(canvas) && isDrawn(canvas)).map((canvas) => canvas.ariaLabel);
  const first = all("canvas")[0];
  found.barLabels = first ? Chart.getChart(first).scales.y.ticks.length : 0;
  HTMLAnchorElement.prototype.click = function () {
    found.saved = `${this.download} ${this.href.slice(0, 26)}`;
  };
  all("figcaption button")[0]?.click();
  found.overflow = document.documentElement.scrollWidth - document.documentElement.clientWidth;
  found.injected = all("img, b").length;
  console.log(`PROBE${JSON.stringify(found)}PROBE`);
});
