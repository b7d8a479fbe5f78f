// A well at a clicked place: what it takes from each source through time.

const LEAST_SHARE = 1e-3;

/** Each source's share at each time and then in the end, and at last that of storage. */
function sharesAt(page, sample) {
  const of = (transient) => [...page.data.times.map((_, step) => transient.made(sample, step)), transient.end(sample)];
  const rows = page.data.sources.map((source, n) => ({ ...source, shares: of(page.transients[n]) }));
  const total = of(page.transients.at(-1));
  const listed = [];
  const list = (whole, shares, restName) => {
    const parts = rows.filter(({ partOf }) => partOf === whole);
    for (const part of parts) {
      listed.push(part);
      list(rows.indexOf(part), part.shares, `rest of ${part.name}`);
    }
    const rest = shares.map((share, step) => parts.reduce((left, part) => left - part.shares[step], share));
    // Less than this is only the sum of the parts' errors.
    const noise = LEAST_SHARE * Math.max(Math.sqrt(parts.length), 2);
    if (parts.length && rest.some((share) => Math.abs(share) > noise)) {
      listed.push({ name: restName, partOf: whole, shares: rest });
    }
  };
  list(null, total, "other sources");
  return [...listed, { name: "storage", partOf: null, shares: total.map((share) => 1 - share), start: 1 }];
}

byId("logarithmic").checked = true;
LivePage.start((page, sample) => {
  const [rate, unit] = [byId("rate").valueAsNumber, byId("rate-unit").value.trim()];
  byId("place-name").textContent = byId("place-name").textContent.replace("At", rate < 0 ? "A well that injects at" : "A well at");
  page.chart.clear();
  if (Number.isNaN(page.transients[0].end(sample))) {
    return fillTable(byId("values"), null, [["The aquifer is dry here, so a well has no shares."]]);
  }
  const size = ({ shares }) => Math.max(...shares.map(Math.abs));
  const all = sharesAt(page, sample);
  const rows = all.filter((row) => all.length <= 12 || size(row) >= LEAST_SHARE);
  const { distinct } = page.data.colours;
  const largest = rows.toSorted((a, b) => size(b) - size(a)).slice(0, distinct.length);
  const step = LEAST_SHARE * Math.abs(rate);
  const curves = rows.filter((row) => largest.includes(row)).map(({ name, shares, start = 0 }, n) => (
    { name, colour: distinct[n], step, start: rate * start, values: shares.slice(0, -1).map((share) => rate * share) }
  ));
  if (Number.isFinite(rate)) page.chart.show(curves, withUnit("Depletion", unit), page.step, byId("logarithmic").checked);

  const cells = (share) => [[figure(rate * share, 3, step), rate * share], [figure(100 * share, 3, 100 * LEAST_SHARE), 100 * share]];
  const header = ["Source", withUnit(`After ${page.data.timeLabels[page.step]}`, unit), "(%)", withUnit("In the end", unit), "(%)"];
  const named = ({ name, partOf }) => (partOf === null ? name : `\u2003${name}`);
  fillTable(byId("values"), header, rows.map((row) => [named(row), ...cells(row.shares[page.step]), ...cells(row.shares.at(-1))]));
});
