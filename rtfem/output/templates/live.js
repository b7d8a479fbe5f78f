// The live map and its menus, for any report. rtfem/output/live.py makes its data.

const bytesOf = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));
const followsSlider = ({ throughTime }) => Boolean(throughTime) && throughTime !== "end";

class LivePage {
  /** `showPlace` fills the panel of a clicked place. Without data the fixed pictures stay. */
  static async start(showPlace) {
    const text = byId("data").textContent;
    if (!text.startsWith("{")) return;
    const data = await unpackAll(JSON.parse(text));
    byId("live").hidden = false;
    window.livePage = new LivePage(data, showPlace);
    document.body.classList.add("is-live");
  }

  constructor(data, showPlace) {
    Object.assign(this, { data, showPlace, pixel: null });
    this.transients = data.transients.map((each) => new Transient(each, data.times.length));
    this.shades = Array.from({ length: data.palette.length / 3 }, (_, n) => data.palette.slice(3 * n, 3 * n + 3));
    this.grey = this.shades.pop();
    this.chart = new TimeChart(byId("chart"), data);
    this.map = new RasterMap(byId("map"), data, (pixel) => this.point(pixel), (pixel) => this.choose(pixel));

    const titles = new Set(data.fields.map(({ title, unit }) => withUnit(title, unit)));
    byId("field").append(...[...titles].map((title) => element("option", title)));
    const slider = Object.assign(byId("time"), { max: data.times.length - 1, value: data.firstStep });
    slider.parentElement.hidden = !data.times.length;
    slider.addEventListener("input", () => {
      if (!followsSlider(this.field)) {
        const { title, unit } = data.fields.find(followsSlider);
        byId("field").value = withUnit(title, unit);
      }
    });
    byId("live").addEventListener("input", ({ target }) => target.matches("input") && this.update());
    byId("live").addEventListener("change", ({ target }) => target.matches("select") && this.update());
    byId("key-rivers").hidden = !data.rivers.path;
    byId("key-wells").hidden = !data.wells.length;
    byId("key-points").hidden = !data.points.length;
    this.update();
  }

  get step() {
    return Number(byId("time").value);
  }

  get choice() {
    return byId("choice").selectedIndex;
  }

  /** Those of the chosen tolerance or source, and those that belong to none. */
  get fields() {
    return this.data.fields.filter(({ choice }) => choice === null || choice === this.choice);
  }

  get field() {
    return this.fields.find(({ title, unit }) => withUnit(title, unit) === byId("field").value);
  }

  /** For each pixel of the chosen layer its sample, or −1. */
  get samples() {
    const count = this.map.rows * this.map.columns;
    const first = count * (byId("layer")?.selectedIndex ?? 0);
    return this.data.samples.subarray(first, first + count);
  }

  sampleAt(pixel) {
    return pixel ? this.samples[pixel.row * this.map.columns + pixel.column] : -1;
  }

  /** A function of the sample. */
  valuesOf({ values, throughTime, choice, factor }) {
    if (values) return (sample) => values[sample];
    const [transient, step] = [this.transients[choice ?? 0], this.step];
    return (sample) => factor * transient[throughTime](sample, step);
  }

  /** Of a sample's changes through time, the finest difference that means something. */
  resolution(transient, sample) {
    return 1e-3 * transient.size(sample);
  }

  /** A field's text at a sample, and the number behind it. */
  reading(field, sample) {
    const value = this.valuesOf(field)(sample);
    if (field.categories.length) return [field.categories[value], value];
    const step = field.throughTime === "share" ? 1e-3
      : field.throughTime ? this.resolution(this.transients[field.choice ?? 0], sample) : 0;
    return [figure(value, field.digits, step * field.factor), value];
  }

  titleOf(field) {
    const when = followsSlider(field) ? ` after ${this.data.timeLabels[this.step]}` : "";
    return withUnit(field.title + when, field.unit);
  }

  isUncounted(field, sample) {
    return Boolean(this.data.masks[field.uncounted]?.[sample]);
  }

  /** The place for which a pixel's values hold. */
  centreOf(pixel) {
    const { along, northWest, steps } = this.data;
    if (along) return [along[this.sampleAt(pixel)]];
    return [northWest[0] + (pixel.column + 0.5) * steps[0], northWest[1] - (pixel.row + 0.5) * steps[1]];
  }

  placeName(pixel) {
    const { axes, steps } = this.data;
    const decimals = (axis) => Math.max(-Math.floor(Math.log10(steps[axis])), 0);
    return this.centreOf(pixel).map((at, axis) => `${axes[axis]} = ${at.toFixed(decimals(axis))}`).join(", ");
  }

  point(pixel) {
    const [line, sample, field] = [byId("pointer"), this.sampleAt(pixel), this.field];
    line.textContent = sample < 0 ? line.dataset.hint
      : `${this.placeName(pixel)}: ${this.reading(field, sample)[0]} ${field.unit}`.trim();
  }

  choose(pixel) {
    this.pixel = this.map.chosen = this.sampleAt(pixel) < 0 ? null : pixel;
    this.map.draw();
    this.point(pixel);
    this.updatePlace();
  }

  update() {
    const offered = new Set(this.fields.map(({ title, unit }) => withUnit(title, unit)));
    for (const option of byId("field").options) option.disabled = !offered.has(option.text);
    if (!this.field) byId("field").value = [...offered][0];
    byId("time-shown").textContent = this.data.timeLabels[this.step] ?? "";
    this.map.showsRivers = byId("rivers").checked;
    this.updateMap();
    this.point(null);
    this.updatePlace();
  }

  updateMap() {
    const { field, samples, shades } = this;
    const [valueAt, { low, high, logarithmic }] = [this.valuesOf(field), field.scale];
    const warp = logarithmic ? (value) => Math.log(Math.max(value, low)) : (value) => value;
    const [start, slope] = [warp(low), (shades.length - 1) / (warp(high) - warp(low))];
    const distinct = this.data.colours.distinct;
    const categories = field.categories.length && distinct.map(bytesOf);
    const [codes, found] = [new Set(), { undefined: false, uncounted: false, beyond: false }];
    let value;
    const colour = (pixel) => {
      if (samples[pixel] < 0) return null;
      value = valueAt(samples[pixel]);
      if (categories) return codes.add(value) && categories[value];
      if (Number.isNaN(value)) return (found.undefined = true) && this.grey;
      // An overshoot is as far from steady as a shortfall.
      const shade = Math.round((warp(field.throughTime === "share" ? Math.abs(value) : value) - start) * slope);
      found.beyond ||= shade < -3 || shade > shades.length + 2;
      return shades[Math.min(Math.max(shade, 0), shades.length - 1)];
    };
    const isHatched = (pixel) => this.isUncounted(field, samples[pixel]) && (found.uncounted = true);
    this.map.paint(colour, isHatched);

    byId("key-undefined").hidden = !found.undefined;
    byId("key-uncounted").hidden = !found.uncounted;
    byId("ramp").hidden = Boolean(categories);
    byId("ramp").querySelector(".ticks").replaceChildren(
      ...field.ticks.map(([at, text]) => Object.assign(element("span", text), { style: `left: ${at}%` })),
    );
    byId("legend").textContent = this.titleOf(field) + (found.beyond ? ", cut at the ends" : "");
    for (const item of byId("key").querySelectorAll(".category")) item.remove();
    byId("key").prepend(...[...codes].sort().map((code) => {
      const item = Object.assign(element("li", field.categories[code]), { className: "category" });
      item.prepend(Object.assign(element("span"), { className: "swatch", style: `background: ${distinct[code]}` }));
      return item;
    }));
  }

  updatePlace() {
    const sample = this.sampleAt(this.pixel);
    byId("place").hidden = sample < 0;
    if (sample < 0) return;
    const layer = byId("layer") ? `, ${byId("layer").value}` : "";
    byId("place-name").textContent = `At ${this.placeName(this.pixel)}${layer}`;
    byId("place-name").dataset.value = JSON.stringify(this.centreOf(this.pixel));
    this.showPlace(this, sample);
  }
}
