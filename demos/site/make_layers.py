"""Writes the GIS layers of a made-up river valley into a folder.

    python demos/site/make_layers.py FOLDER

The valley is about 6 km by 4 km. As with real data, the files are in different coordinate
systems, and the river runs on past the outline.

    outline.geojson   the aquifer, in degrees
    river.gpkg        six reaches and a brook, in UTM, with `stage` (m) and `conductance` (m/day)
    clay.gpkg         a clay lens, in UTM
    wells.csv         three wells, by longitude and latitude, with `rate` (m3/day)
    conductivity.tif  hydraulic conductivity (m/day), in 25 m pixels
    dem.tif           the land surface (m), in 25 m pixels
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import shapely
from pyproj import Transformer
from scipy.ndimage import gaussian_filter

UTM = "EPSG:32633"
CENTRE = np.array([452_000.0, 5_330_000.0])
PIXEL = 25.0
WELLS = {"Mill": (-1300, 750, -1200), "Orchard": (350, -900, -800), "Village": (1700, 650, -1500)}


def river_y(x):
    """The river's course. Here and below, x and y are metres from the centre."""
    return 320 * np.sin(x / 650) + 90 * np.sin(x / 210 + 1)


def stage(x):
    return 204.0 - x / 1000


def blob(x, y, half_width, half_height, phase):
    angle = np.linspace(0, 2 * np.pi, 240, endpoint=False)
    radius = 1 + 0.08 * np.sin(3 * angle + phase) + 0.04 * np.sin(7 * angle + 2 * phase)
    return np.column_stack(
        [x + half_width * radius * np.cos(angle), y + half_height * radius * np.sin(angle)]
    )


def in_degrees(points):
    transformer = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)
    return np.column_stack(transformer.transform(*(points + CENTRE).T)).round(7)


def write_outline(path):
    shape = shapely.Polygon(in_degrees(blob(0, 0, 3000, 1900, phase=0.6)))
    feature = {"type": "Feature", "properties": {}, "geometry": shape.__geo_interface__}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


def write_geopackage(path, shapes, **columns):
    path.unlink(missing_ok=True)
    values = [np.array(column) for column in columns.values()]
    kind = shapes[0].geom_type
    pyogrio.raw.write(path, shapely.to_wkb(shapes), values, [*columns], geometry_type=kind, crs=UTM)


def write_river(path):
    starts = np.arange(-3600.0, 3600, 1200)
    courses = [np.column_stack([x, river_y(x)]) for x in np.linspace(starts, starts + 1200, 41).T]
    along = np.linspace(1, 0, 30)
    brook_x = 500 - 600 * along + 70 * np.sin(9 * along)
    courses.append(np.column_stack([brook_x, river_y(500) + 1200 * along]))
    write_geopackage(
        path,
        [shapely.LineString(course + CENTRE) for course in courses],
        name=np.array([f"reach {n + 1}" for n in range(len(starts))] + ["brook"], dtype=object),
        stage=[*stage(starts + 600), stage(500) + 1],
        conductance=[8.0] * len(starts) + [1.5],
    )


def write_wells(path):
    places = in_degrees(np.array([well[:2] for well in WELLS.values()]))
    rows = [
        f"{name},{lon},{lat},{well[2]}"
        for (name, well), (lon, lat) in zip(WELLS.items(), places, strict=True)
    ]
    path.write_text("\n".join(["name,lon,lat,rate", *rows, ""]))


def write_rasters(folder):
    west, north = -3500, 2400
    x, y = np.meshgrid(
        np.arange(west, -west, PIXEL) + PIXEL / 2, np.arange(north, -north, -PIXEL) - PIXEL / 2
    )
    noise = gaussian_filter(np.random.default_rng(7).normal(size=(2, *x.shape)), (0, 8, 12))
    noise /= noise.std()
    away = np.abs(y - river_y(x))
    # Gravel along the river, finer sand towards the sides of the valley.
    conductivity = (8 + 30 * np.exp(-((away / 600) ** 2))) * np.exp(0.4 * noise[0])
    land = stage(x) + 2 + 22 * (away / 2000) ** 1.5 + 1.5 * noise[1] * np.tanh(away / 600)
    corner = CENTRE + np.array([west, north])
    transform = rasterio.Affine(PIXEL, 0, corner[0], 0, -PIXEL, corner[1])
    for name, values in (("conductivity.tif", conductivity), ("dem.tif", land)):
        height, width = values.shape
        with rasterio.open(
            folder / name, "w", "GTiff", width, height, 1, UTM, transform, "float32"
        ) as raster:
            raster.write(values.astype("float32"), 1)


def main():
    parser = argparse.ArgumentParser(description="Write the GIS layers of a made-up valley.")
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    write_outline(folder / "outline.geojson")
    write_river(folder / "river.gpkg")
    lens = shapely.Polygon(blob(-1200, -950, 750, 380, phase=2) + CENTRE)
    write_geopackage(folder / "clay.gpkg", [lens], name=np.array(["clay lens"], dtype=object))
    write_wells(folder / "wells.csv")
    write_rasters(folder)
    print(f"Wrote the layers to {folder}")


if __name__ == "__main__":
    main()
