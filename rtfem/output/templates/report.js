// A clicked place of a response: its hydrograph, and all of its values.

LivePage.start((page, sample) => {
  const [transient] = page.transients;
  const hasCurve = Boolean(transient) && !Number.isNaN(transient.final[sample]);
  byId("chart-controls").hidden = !hasCurve;
  page.chart.clear();
  if (hasCurve) {
    const { title, unit } = page.fields.find((field) => field.throughTime === "made");
    const curve = {
      name: withUnit(title, unit),
      colour: page.data.colours.distinct[0],
      step: page.resolution(transient, sample),
      values: page.data.times.map((_, step) => transient.made(sample, step)),
    };
    page.chart.show([curve], curve.name, page.step, byId("logarithmic").checked);
  }
  const rows = page.fields.map((field) => [page.titleOf(field), page.reading(field, sample)]);
  if (page.isUncounted(page.fields[0], sample)) rows.push(["Counts for the longest time", "no: too small a change"]);
  fillTable(byId("values"), null, rows);
});
