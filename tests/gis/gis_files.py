"""Writes small GIS files, and measures meshes without the code under test."""

import basix
import numpy as np
import pyogrio
import rasterio
import shapely
from pyproj import Transformer

from rtfem.gis.layer import Layer
from rtfem.mesh.places import Places

UTM = "EPSG:32633"
CORNER = np.array([452_000.0, 5_330_000.0])
FAR_CORNER = CORNER + np.array([1000, 600])


def write_layer(path, shapes, crs=UTM, *, to=None, shift=CORNER, layer=None, **columns):
    """`shapes` are about `shift` in `crs`; with `to` the file is in that system instead."""
    shapes = shapely.transform(np.atleast_1d(shapes), lambda points: points + shift)
    if to:
        move = Transformer.from_crs(crs, to, always_xy=True).transform
        shapes = shapely.transform(shapes, move, interleaved=False)
    values = [
        np.array(v, dtype=object if isinstance(v[0], str) else None) for v in columns.values()
    ]
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        values,
        [*columns],
        geometry_type=shapes[0].geom_type if path.suffix == ".shp" else "Unknown",
        crs=to or crs,
        layer=layer,
        driver="KML" if path.suffix == ".kml" else None,
    )
    return path


def write_raster(path, values, pixel, crs=UTM, corner=CORNER, **options):
    """`corner` is the south-west one, and the first row of `values` the northern."""
    height, width = values.shape
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1] + height * pixel)
    with rasterio.open(
        path, "w", None, width, height, 1, crs, transform, values.dtype, **options
    ) as raster:
        raster.write(values, 1)
    return path


def pixel_centres(width, height, pixel):
    return np.meshgrid((np.arange(width) + 0.5) * pixel, (np.arange(height)[::-1] + 0.5) * pixel)


def corners(mesh, region=None):
    nodes = mesh.cell_nodes[: mesh.owned_cells] if region is None else mesh.corners(region)
    return mesh.domain.geometry.x[nodes]


def measures(mesh, region=None):
    """The length, area or volume of each simplex."""
    sides = np.diff(corners(mesh, region), axis=1)
    dim = sides.shape[1]
    if dim == 3:
        return np.abs(np.linalg.det(sides)) / 6
    return np.sqrt(np.linalg.det(sides @ sides.swapaxes(1, 2))) / dim


def measure(mesh, name=None):
    region = None if name is None else mesh.boundary(name)
    return mesh.comm.allreduce(measures(mesh, region).sum())


def edges_and_angles(mesh):
    sides = np.roll(corners(mesh), -1, axis=1) - corners(mesh)
    lengths = np.linalg.norm(sides, axis=2)
    cosines = -(sides * np.roll(sides, 1, axis=1)).sum(axis=2) / lengths / np.roll(lengths, 1, 1)
    return lengths, np.degrees(np.arccos(cosines))


def sampled(value, mesh, *, at_corners=False, **options):
    """The values at midpoints or corners, those places, and the warnings."""
    reference = basix.geometry(mesh.cell_type)
    if not at_corners:
        reference = reference.mean(axis=0, keepdims=True)
    warnings = []
    places = Places(mesh, np.arange(mesh.owned_cells), reference, warnings.append, **options)
    return value.sample(places).ravel(), places.points().reshape(-1, 3), warnings


def untidy_site(folder, seed):
    """Arguments of `site_mesh` with all the faults that digitised layers have."""
    random = np.random.default_rng(seed)

    def miss(*shape):
        return random.normal(size=shape) * 10 ** random.uniform(-7, 1.3)

    def ring(centre, radius, count, roughness):
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        radii = radius * (1 + 0.2 * np.sin(random.integers(2, 6) * angle + random.uniform(0, 6)))
        points = centre + radii[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        return points + roughness * random.normal(size=points.shape)  # it crosses itself

    edge = ring(0, 500, random.choice([9, 60, 1500]), random.uniform(0, 4))
    outline = [shapely.Polygon(edge), shapely.Polygon(ring(edge[0] * 1.3, 150, 20, 1))]
    holes = shapely.Polygon(ring(random.uniform(-400, 400, 2), 90, 30, 2))
    rivers = []
    for _ in range(4):
        steps = random.normal(size=(40, 2)) * random.uniform(1, 30) + random.normal(size=2) * 15
        start = rivers[0][random.integers(20)] if rivers else random.uniform(-100, 100, 2)
        course = start + miss(2) + np.cumsum(steps, axis=0) - steps[0]
        rivers.append(np.repeat(course, random.integers(1, 3, len(course)), axis=0))
    rivers.append(rivers[0][5:30] + miss(25, 2))  # digitised twice
    rivers.append(np.array([rivers[0][0], rivers[0][0] + [900, 0]]))
    rivers.append(np.array([rivers[0][0] + [0, 20], rivers[0][0] + [900, -20]]))  # crosses at 2.5°
    coast = edge[: len(edge) // 3] + miss(len(edge) // 3, 2) / 10
    zone = shapely.box(-700, -700, *random.uniform(-50, 200, 2))
    beside = shapely.box(zone.bounds[2] + miss(), -700, 700, zone.bounds[3] + miss())
    wells = np.vstack([rivers[0][[3, 12]] + miss(2, 2), random.uniform(-300, 300, (1, 2))])
    wells = np.vstack([wells, wells[-1] + miss(2)])

    def layer(name, shapes, sizes=(None,)):
        return Layer(write_layer(folder / f"{name}.gpkg", shapes), size=random.choice(sizes))

    return {
        "outline": layer("outline", outline),
        "size": 60,
        "holes": layer("holes", holes),
        "zones": {"clay": layer("clay", [zone, beside])},
        "boundaries": {
            "river": layer("river", [shapely.LineString(r) for r in rivers], (None, 25)),
            "coast": layer("coast", shapely.LineString(coast), (None, 30)),
        },
        "wells": [layer("wells", shapely.points(wells), (None, 20))],
    }
