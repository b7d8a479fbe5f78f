"""Meshes and samples the demo site, and saves what must not depend on the number of ranks."""

import pickle
import sys
from pathlib import Path

import basix
import numpy as np

from rtfem.base.errors import InputError
from rtfem.fem.grid import NodeGrid
from rtfem.fem.space import Space
from rtfem.gis.column import Column
from rtfem.gis.layer import Layer
from rtfem.gis.layered import Stratum, layered_mesh
from rtfem.gis.points import read_points
from rtfem.gis.raster import Raster
from rtfem.gis.regions import with_layer_boundary, with_layer_zone
from rtfem.gis.site import site_mesh
from rtfem.mesh.places import Places
from rtfem.output.geotiff import write_geotiff


def survey(folder):
    import rasterio

    river, clay, wells = folder / "river.gpkg", folder / "clay.gpkg", folder / "wells.csv"
    brook = Layer(river, where={"name": "brook"})
    plan = site_mesh(
        folder / "outline.geojson",
        300,
        zones={"clay": clay},
        boundaries={"river": Layer(river, size=150), "brook": brook},
        wells=[wells],
    )
    plan = with_layer_zone(with_layer_boundary(plan, "brook again", brook), "clay again", clay)
    layers = {"sand": Stratum(203), "gravel": 170}
    solid = layered_mesh(plan, Raster(folder / "dem.tif"), layers)
    comm = plan.comm

    def in_order(rows):
        rows = np.vstack(comm.allgather(rows))
        return rows[np.lexsort(rows.T.round(5))]

    found = {"wells": read_points(wells, plan).coordinates}
    for mesh in (plan, solid):
        for name, region in {**mesh.zones, **mesh.boundaries}.items():
            middles = mesh.domain.geometry.x[mesh.corners(region)].mean(axis=1)
            found[f"{mesh.dim} {name}"] = in_order(middles)
        middle = basix.geometry(mesh.cell_type).mean(axis=0, keepdims=True)
        places = Places(mesh, np.arange(mesh.owned_cells), middle, lambda _: None, True, True)
        gappy = Raster(folder / "gappy.tif", fill_distance=2000)
        values = [value.sample(places) for value in (gappy, Column(river, "stage"))]
        found[f"{mesh.dim} values"] = in_order(np.hstack([*values, places.points()[:, 0]]))

        grid = NodeGrid(Space(mesh, 1))
        x, _, z = grid.to_user(grid.points).T
        heads = 2 + np.sin(x / 500) + z
        write_geotiff(folder / "map.tif", grid, heads, name="h", unit="m", cell_size=50)
        with rasterio.open(folder / "map.tif") as raster:
            found[f"{mesh.dim} map"] = raster.read(1)
        comm.barrier()

    refusals = []
    for bad in (
        lambda: site_mesh(folder / "none.shp", 100),
        lambda: layered_mesh(plan, Raster(folder / "gappy.tif"), {"sand": -10}),
        lambda: layered_mesh(plan, 0, {"sand": 10}),
        lambda: read_points(river, plan),
    ):
        try:
            bad()
        except InputError as error:
            refusals.append(str(error)[:20])
    return found, comm.allgather((refusals, solid.warnings))


if __name__ == "__main__":
    from rtfem.base.petsc import MPI

    result = survey(Path(sys.argv[1]))
    if MPI.COMM_WORLD.rank == 0:
        Path(sys.argv[1], "survey.pickle").write_bytes(pickle.dumps(result))
