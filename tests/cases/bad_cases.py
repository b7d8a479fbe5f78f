"""Faulty cases and what their messages must say. As a script, it tries each on all ranks."""

import sys
from pathlib import Path

GOOD = """
[mesh]
box = [[0, 0], [100, 50]]
cells = [6, 3]
[aquifer]
transmissivity = 250
storage = 0.1
[boundary.xmin]
head = 10
[well.w]
at = [40, 30]
rate = { before = 0, after = -100 }
"""
BOX = "box = [[0, 0], [100, 50]]\ncells = [6, 3]"
FILES = {
    "islands.geo": 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 60, 50};'
    "Rectangle(2) = {70, 0, 0, 30, 50}; Mesh.MeshSizeMax = 10;\n",
    "back.csv": "time,rate\n5,0\n2,-100\n",
    "short.csv": "time,rate\n0,0\n2,-90\n",
}
# What to replace, by what, and words of the message.
FAULTS = {
    "missing mesh": (BOX, 'file = "none.msh"', ["mesh.file", "none.msh", "does not exist"]),
    "mesh in metres": (BOX, 'file = "m.xdmf"\n[units]\nlength = "ft"', ["length unit of 1 m"]),
    "two meshes": (BOX, BOX + '\nfile = "a.msh"', ["mesh: give one of"]),
    "no cells": ("cells = [6, 3]", "", ["mesh.cells is missing"]),
    "flat box": ("[100, 50]]", "[100, 0]]", ["mesh.box"]),
    "huge": ("[6, 3]", "[600000, 300000]", ["GB", "mesh.cells"]),
    "degree": ("cells =", "degree = 3\ncells =", ["mesh.degree"]),
    "unknown key": ("storage", "storge", ["aquifer: unknown key 'storge'", "mean 'storage'"]),
    "unknown table": ("[aquifer]", "[Aquifer]", ["unknown key 'Aquifer'", "mean 'aquifer'"]),
    "unknown inner key": ("after", "afterr", ["well.w.rate", "mean 'after'"]),
    "unknown region": ("boundary.xmin", "boundary.west", ["boundary.west", "xmin, xmax, ymin"]),
    "unknown zone": ("[well.w]", "[zone.clay]\nstorage = 1\n[well.w]", ["zone.clay"]),
    "syntax": ("250", "250 m2/day", ["line 6", "in quotes"]),
    "decimal comma": ("0.1", "0,1", ["line 7", "with a point"]),
    "wrong unit": ("250", '"250 m/day"', ["aquifer.transmissivity", "m2/day"]),
    "unknown unit": ("250", '"250 furlongs"', ["cannot read the unit 'furlongs'"]),
    "million or milli": ("250", '"250 Mm2/day"', ["'Mm' may be mm"]),
    "power tower": ("250", '"1 m**9**9**9"', ["cannot read the unit"]),
    "thousands": ("250", '"1,250 m2/day"', ["may be 1.250 or 1250"]),
    "time for length": ("[mesh]", '[units]\nlength = "day"\n[mesh]', ["units.length"]),
    "negative T": ("250", "-1", ["aquifer.transmissivity must be positive"]),
    "T in one corner": ("250", '{ expression = "90 - x" }', ["must be positive", " at (94."]),
    "T not finite": ("250", "nan", ["aquifer.transmissivity must be finite"]),
    "T overflows": ("250", '{ expression = "9**9**9" }', ["must be finite"]),
    "T indefinite": ("250", "[[1, 2], [2, 1]]", ["positive principal values"]),
    "T lopsided": ("250", "[[2, 1], [0, 2]]", ["symmetric"]),
    "T for 3D": ("250", "[1, 2, 3]", ["on a 2D mesh"]),
    "T changes": ("250", "{ before = 1, after = 2 }", ["cannot change in time"]),
    "T is true": ("250", "true", ["is no number"]),
    "T twice": ("storage", "diffusivity = 1\nstorage", ["Keep one"]),
    "no thickness": ("transmissivity", "conductivity", ["needs a thickness"]),
    "zero S": ("0.1", "0", ["aquifer.storage must be positive"]),
    "no S": ("storage = 0.1", "", ["aquifer.storage is missing"]),
    "code": ("250", "{ expression = \"__import__('os')\" }", ["unknown function"]),
    "no array": ("250", '{ field = "K" }', ["no array 'K'"]),
    "well outside": ("[40, 30]", "[400, 30]", ["well.w", "outside the mesh", "(100, 50)"]),
    "well in 1D": ("[40, 30]", "[40]", ["well.w.at", "Give (x, y)"]),
    "point outside": ("[well.w]", "[observe]\nfar = [0, 51]\n[well.w]", ["observe.far", "outside"]),
    "no steady state": ("head = 10", "inflow = 1", ["no steady state", "fixed head"]),
    "sealed river": ("head = 10", "head = 10\nconductance = 0", ["no steady state"]),
    "island": (BOX, 'file = "islands.geo"', ["part of the mesh around", "no steady state"]),
    "two conditions": ("head = 10", "head = 10\ninflow = 1", ["not head and inflow"]),
    "growing Robin": ("head = 10", "robin = { a = 1, b = -1, c = 0 }", ["a/b must be 0 or more"]),
    "empty Robin": ("head = 10", "robin = { a = 0, b = 0, c = 0 }", ["a cannot be 0"]),
    "nothing changes": ("{ before = 0, after = -100 }", "-100", ["nothing changes"]),
    "same after": ("before = 0", "before = -100", ["nothing changes"]),
    "half a change": ("before = 0, ", "", ["both `before` and `after`"]),
    "negative ramp": ("-100 }", "-100, ramp = -1 }", ["well.w.rate", "ramp"]),
    "schedule backwards": ("-100 }", '-100, schedule = "back.csv" }', ["back.csv", "row 2"]),
    "schedule short": ("-100 }", '-100, schedule = "short.csv" }', ["ends at -90"]),
    "tolerance": ("[mesh]", "[response]\ntolerance = 1\n[mesh]", ["response.tolerance"]),
    "method": ("[mesh]", '[response]\nmethod = "moment"\n[mesh]', ["mean 'moments'"]),
    "order": ("[mesh]", "[response]\norder = 2.5\n[mesh]", ["response.order", "whole number"]),
}


def save_mesh_in_metres(path):
    import rtfem
    from rtfem.base.petsc import MPI

    mesh = rtfem.box_mesh([[0, 0], [100, 50]], [6, 3], comm=MPI.COMM_SELF)
    rtfem.write_mesh(rtfem.with_crs(mesh, "EPSG:32632"), path)


def write_case(folder, name):
    old, new, _ = FAULTS[name]
    assert old in GOOD
    for file, text in FILES.items():
        (folder / file).write_text(text)
    if "m.xdmf" in new:
        save_mesh_in_metres(folder / "m.xdmf")
    (folder / "case.toml").write_text(GOOD.replace(old, new))
    return folder / "case.toml"


def check_refusal(path, name):
    import pytest

    import rtfem

    with pytest.raises(rtfem.InputError) as refusal:
        case = rtfem.read_case(path)
        rtfem.solve(case.model, **case.options)
    for words in FAULTS[name][2]:
        assert words in str(refusal.value), name


if __name__ == "__main__":
    from rtfem.base.parallel import from_root
    from rtfem.base.petsc import MPI

    for fault in FAULTS:
        written = from_root(MPI.COMM_WORLD, lambda f=fault: write_case(Path(sys.argv[1]), f))
        check_refusal(written, fault)
    print(f"{len(FAULTS)} refused")
