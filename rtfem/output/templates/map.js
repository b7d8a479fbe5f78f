// A raster on a canvas that Leaflet moves. Its unit is one pixel of the raster, from the top left.

const HATCH = 8;

function canvasOf(width, height) {
  return Object.assign(document.createElement("canvas"), { width, height });
}

class RasterMap {
  /** `onPoint` and `onClick` get a column and a row, or null outside the raster. */
  constructor(element, data, onPoint, onClick) {
    this.data = data;
    [this.rows, this.columns] = data.shape;
    // The single row of a 1D model is drawn as a strip.
    this.height = data.along ? this.columns / 16 : this.rows;
    this.image = canvasOf(this.columns, this.rows);
    this.mask = canvasOf(this.columns, this.rows);
    this.rivers = new Path2D(data.rivers.path);
    this.showsRivers = true;
    this.chosen = null;

    element.classList.toggle("strip", Boolean(data.along));
    element.style.aspectRatio = this.columns / this.height;
    this.canvas = element.appendChild(document.createElement("canvas"));
    this.map = L.map(element, {
      crs: L.CRS.Simple,
      attributionControl: false,
      zoomAnimation: false,
      zoomSnap: 0,
      wheelPxPerZoomLevel: 40,
      minZoom: -10,
      maxZoom: 7,
      scrollWheelZoom: false,
      maxBounds: this.bounds().pad(1),
    });
    // The wheel scrolls the page until the map has been clicked.
    this.map.on("focus click", () => this.map.scrollWheelZoom.enable());
    this.map.on("blur", () => this.map.scrollWheelZoom.disable());
    this.scaleBar = L.DomUtil.create("div", "scale-bar");
    this.scaleBar.hidden = data.schematic;
    Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => this.scaleBar }).addTo(this.map);
    this.fit();
    this.map.on("resize", (event) => event.newSize.x && event.newSize.x !== event.oldSize.x && this.fit());
    this.map.on("move zoom resize", () => this.draw());
    this.map.on("mousemove", (event) => onPoint(this.pixelAt(event)));
    this.map.on("mouseout", () => onPoint(null));
    this.map.on("click", (event) => onClick(this.pixelAt(event)));
    this.map.on("keypress", ({ originalEvent }) => {
      if (originalEvent.key === "Enter") onClick(this.pixelAt({ latlng: this.map.getCenter() }));
    });
  }

  bounds() {
    return L.latLngBounds([-this.height, 0], [0, this.columns]);
  }

  fit() {
    this.map.setMinZoom(-10);
    this.map.fitBounds(this.bounds(), { padding: [10, 10], animate: false });
    this.map.setMinZoom(this.map.getZoom() - 0.5);
  }

  pixelAt({ latlng }) {
    const column = Math.floor(latlng.lng);
    const row = Math.floor((-latlng.lat * this.rows) / this.height);
    const inside = column >= 0 && column < this.columns && row >= 0 && row < this.rows;
    return inside ? { column, row } : null;
  }

  /** `colour` gives a pixel's three bytes, or nothing outside the model. */
  paint(colour, isHatched) {
    const [image, mask] = [0, 1].map(() => new ImageData(this.columns, this.rows));
    for (let pixel = 0; pixel < this.rows * this.columns; pixel++) {
      const bytes = colour(pixel);
      if (!bytes) continue;
      for (let i = 0; i < 3; i++) image.data[4 * pixel + i] = bytes[i];
      image.data[4 * pixel + 3] = 255;
      mask.data[4 * pixel + 3] = isHatched(pixel) ? 255 : 0;
    }
    this.image.getContext("2d").putImageData(image, 0, 0);
    this.mask.getContext("2d").putImageData(mask, 0, 0);
    this.draw();
  }

  draw() {
    const size = this.map.getSize();
    const density = window.devicePixelRatio || 1;
    Object.assign(this.canvas, { width: size.x * density, height: size.y * density });
    const zoom = 2 ** this.map.getZoom();
    const corner = this.map.latLngToContainerPoint([0, 0]);
    const box = [corner.x, corner.y, zoom * this.columns, zoom * this.height];
    const context = this.canvas.getContext("2d");
    context.scale(density, density);
    context.imageSmoothingEnabled = false;

    context.drawImage(this.mask, ...box);
    context.globalCompositeOperation = "source-in";
    context.fillStyle = context.createPattern(RasterMap.hatch(), "repeat");
    context.fillRect(0, 0, size.x, size.y);
    context.globalCompositeOperation = "destination-over";
    context.drawImage(this.image, ...box);
    context.globalCompositeOperation = "source-over";

    if (this.showsRivers) this.drawRivers(context, corner, zoom / this.data.rivers.steps);
    const at = (across, down) => [box[0] + across * box[2], box[1] + down * box[3]];
    const { points, wells, colours } = this.data;
    const circle = new Path2D("M4 0a4 4 0 1 0-8 0a4 4 0 1 0 8 0");
    const triangle = new Path2D("M-5-4h10l-5 9z");
    for (const [places, shape, fill, shift] of [[points, circle, "#fff", -7], [wells, triangle, colours.well, 16]]) {
      for (const { x, y, label } of places) {
        this.drawMarker(context, at(x / 100, y / 100), shape, fill, label, shift, x > 60);
      }
    }
    if (this.chosen) {
      const centre = at((this.chosen.column + 0.5) / this.columns, (this.chosen.row + 0.5) / this.rows);
      this.drawMarker(context, centre, new Path2D("M0 0l-6-13a7 7 0 1 1 12 0z"), "#ff4fd8", "");
    }
    this.drawScaleBar(this.data.steps[0] / zoom, size.x);
  }

  drawRivers(context, corner, scale) {
    context.save();
    context.translate(corner.x, corner.y);
    context.scale(scale, scale);
    Object.assign(context, { strokeStyle: this.data.colours.river, lineWidth: 2 / scale, lineCap: "round" });
    context.stroke(this.rivers);
    context.restore();
  }

  drawMarker(context, [x, y], shape, fill, label, shift, onTheLeft) {
    context.save();
    context.translate(x, y);
    Object.assign(context, { fillStyle: fill, strokeStyle: "#000", lineWidth: 1 });
    context.fill(shape);
    context.stroke(shape);
    Object.assign(context, { fillStyle: "#1c2730", strokeStyle: "#fff", lineWidth: 3, lineJoin: "round" });
    Object.assign(context, { font: "12px system-ui, sans-serif", textAlign: onTheLeft ? "end" : "start" });
    context.strokeText(label, onTheLeft ? -5 : 5, shift);
    context.fillText(label, onTheLeft ? -5 : 5, shift);
    context.restore();
  }

  drawScaleBar(lengthOfPixel, width) {
    const most = (lengthOfPixel * width) / 4;
    const decade = 10 ** Math.floor(Math.log10(most));
    const length = decade * [5, 2, 1].find((step) => step * decade <= most * 1.001);
    const stretch = Math.abs(this.data.steps[0] / this.data.steps[1] - 1);
    const across = stretch > 0.05 && !this.data.along ? " across" : "";
    this.scaleBar.style.width = `${length / lengthOfPixel}px`;
    this.scaleBar.textContent = `${Number(length.toPrecision(1))} ${this.data.length}${across}`;
  }

  static hatch() {
    const tile = canvasOf(HATCH, HATCH);
    const context = tile.getContext("2d");
    Object.assign(context, { fillStyle: "#ffffffb3", strokeStyle: "#55636e" });
    context.fillRect(0, 0, HATCH, HATCH);
    context.stroke(new Path2D("M-2 2l4-4M0 8l8-8M6 10l4-4"));
    return tile;
  }
}
