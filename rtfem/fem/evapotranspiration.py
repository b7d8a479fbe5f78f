"""Evapotranspiration: the full rate with the head at the surface, and none a depth below it."""

from dataclasses import replace

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.fem.assembly import Assembly
from rtfem.fem.material import Material
from rtfem.fem.ramps import Ramps
from rtfem.fem.regions import Patch, patches
from rtfem.mesh.faces import subset
from rtfem.mesh.select import facets_where

EVAPOTRANSPIRATION = "evapotranspiration"


def evapotranspiration_in_plan(assembly: Assembly, cells: Patch) -> Ramps:
    """Over the cells of a 1D or 2D model. Collective."""
    return _ramps(assembly, cells, 1.0, averaged=True)


def evapotranspiration_on_top(assembly: Assembly) -> Ramps:
    """Through the faces of a 3D model or a section that look upward. Collective."""
    space, mesh = assembly.space, assembly.space.mesh
    edge = facets_where(mesh, np.ones(len(mesh.domain.geometry.x), bool), exterior_only=True)
    upward = np.zeros(len(edge.cells), bool)
    for number, part in enumerate(patches(space, edge, assembly.warn)):
        upward[edge.parts == number] = (_in_plan(part) > 0).any(axis=1)
    tops = patches(space, subset(edge, upward), assembly.warn)
    return Ramps.joined([_ramps(assembly, part, _in_plan(part), averaged=False) for part in tops])


def _in_plan(faces: Patch) -> Floats:
    assert faces.normals is not None
    rise = faces.normals[..., -1]
    return np.where(rise > 1e-6, rise, 0.0)


def _ramps(assembly: Assembly, part: Patch, in_plan: Floats | float, averaged: bool) -> Ramps:
    properties = assembly.properties
    at = (
        properties.everywhere
        if averaged and part.lumped
        else replace(part.points, averaged=averaged)
    )
    rates = properties.by_timing(Material.evapotranspiration_rate, at)
    surface = properties.scalar(lambda m, p: m.evapotranspiration("surface", p), part.sites)
    depth = properties.scalar(lambda m, p: m.evapotranspiration("depth", p), part.sites)
    conductance = {t: part.site_weights(in_plan * rate) / depth for t, rate in rates.items()}
    extinct = surface - depth
    return Ramps.on(part, conductance, {None: extinct}, extinct, surface, in_plan)
