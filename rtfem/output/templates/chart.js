// Numbers, tables, and curves through time by uPlot. All text enters the page as text.

const byId = (id) => document.getElementById(id);
const withUnit = (words, unit) => (unit ? `${words} (${unit})` : words);

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/** To so many significant digits, and to no finer a decimal than `step` warrants. */
function figure(value, digits = 3, step = 0) {
  if (value === null || !Number.isFinite(value)) return "–";
  if (step > 0) {
    const finest = Math.floor(Math.log10(step));
    if (Math.abs(value) < 10 ** finest) return "0";
    digits = Math.min(digits, Math.floor(Math.log10(Math.abs(value))) - finest + 1);
  }
  const rounded = Number(value.toPrecision(digits));
  if (rounded === 0) return "0";
  if (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e9) return rounded.toExponential(digits - 1);
  return rounded.toFixed(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(rounded))), 0));
}

/** A cell is a text, or a text and the number behind it. */
function fillTable(table, header, rows) {
  table.replaceChildren();
  if (header) table.insertRow().append(...header.map((text) => element("th", text)));
  for (const row of rows) {
    const line = table.insertRow();
    for (const cell of row) {
      const [text, value] = [cell].flat();
      const made = line.appendChild(element("td", text));
      if (value !== undefined) made.dataset.value = value;
    }
  }
}

class TimeChart {
  constructor(holder, data) {
    Object.assign(this, { holder, data, plot: null });
    window.addEventListener("resize", () => this.plot?.setSize(this.size()));
  }

  size() {
    return { width: this.holder.clientWidth, height: 260 };
  }

  clear() {
    this.plot?.destroy();
    this.plot = null;
  }

  /** Each curve has a name, a colour, a `step` of its exactness, and a value at each time. */
  show(curves, label, markedStep, logarithmic) {
    this.clear();
    const { times, timeUnit } = this.data;
    const from = (zero, values) => (logarithmic ? values : [zero, ...values]);
    const x = from(0, times.map((time) => time * timeUnit.factor));
    const plain = (_, splits) => splits.map((at) => (at === null ? "" : String(Number(at.toPrecision(6)))));
    const axis = { values: plain, labelFont: "12px system-ui", font: "12px system-ui", labelSize: 20 };
    const markTime = (plot) => {
      const at = plot.valToPos(times[markedStep] * timeUnit.factor, "x", true);
      plot.ctx.fillStyle = "#55636e";
      plot.ctx.fillRect(at, plot.bbox.top, devicePixelRatio, plot.bbox.height);
    };
    // uPlot finds the ticks of a logarithmic axis only from a round start.
    const range = logarithmic ? uPlot.rangeLog(x[0], x.at(-1), 10, false) : [0, x.at(-1)];
    const options = {
      ...this.size(),
      pxAlign: false,
      scales: { x: { time: false, distr: logarithmic ? 3 : 1, range } },
      axes: [
        { ...axis, label: withUnit("Time", timeUnit.name), size: 30 },
        { ...axis, label, size: 60 },
      ],
      series: [
        { label: withUnit("Time", timeUnit.name), value: (_, time) => figure(time) },
        ...curves.map(({ name, colour, step }) => ({
          label: name,
          stroke: colour,
          width: 2,
          points: { show: false },
          value: (_, value) => figure(value, 3, step),
        })),
      ],
      hooks: { draw: [markTime] },
    };
    const columns = curves.map(({ start = 0, values }) => from(start, values));
    this.plot = new uPlot(options, [x, ...columns], this.holder);
  }
}
