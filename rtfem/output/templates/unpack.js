// Reads the arrays of rtfem/output/packing.py, and the transients of compact.py.

async function unpackArray({ bytes, width, order, shift }) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / width;
  const values = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    let folded = 0;
    for (let plane = 0; plane < width; plane++) folded |= planes[plane * count + i] << (8 * plane);
    values[i] = (folded >>> 1) ^ -(folded & 1);
  }
  for (let pass = 0; pass < order; pass++) {
    for (let i = 1; i < count; i++) values[i] += values[i - 1];
  }
  return shift ? new Float32Array(values.map((value) => value << shift).buffer) : values;
}

/** Replaces each packed array in some parsed JSON by its values. */
async function unpackAll(data) {
  if (data === null || typeof data !== "object") return data;
  if ("bytes" in data) return unpackArray(data);
  await Promise.all(Object.keys(data).map(async (key) => (data[key] = await unpackAll(data[key]))));
  return data;
}

/** The change at each sample through time. A step counts along the page's times. */
class Transient {
  constructor(unpacked, steps) {
    Object.assign(this, unpacked, { steps });
    this.units = Float64Array.from(this.exponents, (exponent) => 2 ** exponent);
  }

  remaining(sample, step) {
    let sum = 0;
    for (let k = 0; k < this.amplitudes.length; k++) {
      sum += this.amplitudes[k][sample] * this.shapes[k * this.steps + step];
    }
    return Number.isNaN(this.final[sample]) ? NaN : sum * this.units[sample];
  }

  /** Roughly the largest change. The amplitudes have 15 bits, so they tell that of a passing one. */
  size(sample) {
    const typical = (this.units[sample] * 2 ** 14) / Math.sqrt(this.steps);
    return Math.max(Math.abs(this.final[sample]), typical, this.leastSize);
  }

  end(sample) {
    return this.final[sample];
  }

  made(sample, step) {
    return this.final[sample] - this.remaining(sample, step);
  }

  /** Of the final change, the part that remains. That of a tiny change is not known. */
  share(sample, step) {
    const final = this.final[sample];
    return Math.abs(final) < this.leastSize ? NaN : this.remaining(sample, step) / final;
  }
}
