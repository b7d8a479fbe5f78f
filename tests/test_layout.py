"""The rules of docs/architecture.md, held against the source."""

import ast
import re
from graphlib import TopologicalSorter

from launch import ROOT, python

SOURCE = ROOT / "rtfem"


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in SOURCE.rglob("*.py")}


def imports(module):
    """What a module imports anywhere, inside functions too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found |= {name if name in MODULES else node.module for name in inner}
    return found


OWN = {module: imports(module) & MODULES.keys() - {"rtfem"} for module in MODULES}
del OWN["rtfem"], OWN["rtfem.__main__"]


def test_imports_go_one_way():
    table = re.findall(
        r"(?m)^\| (`\w+(?:/|\.py)`.*?) \|", (ROOT / "docs/architecture.md").read_text()
    )
    row = {name: n for n, cell in enumerate(table) for name in re.findall(r"`(\w+)", cell)}
    for module, imported in OWN.items():
        own = module.split(".")[1]
        for other in {name.split(".")[1] for name in imported} - {own}:
            assert row[other] < row[own], (module, other)


def test_there_is_no_circle_of_imports():
    assert set(TopologicalSorter(OWN).static_order()) == set(OWN)


def test_the_core_knows_no_discretisation():
    core = [m for m in OWN if m.split(".")[1] in ("response", "solvers", "results", "output")]
    for module in core:
        named = {name.removeprefix("rtfem.").split(".")[0] for name in imports(module)}
        assert not named & {"dolfinx", "ufl", "basix", "fem", "modflow", "mesh"}, module
    script = f"import sys, rtfem, {', '.join(core)}; rtfem.solve; print(*sys.modules)"
    assert not {"dolfinx", "rtfem.fem"} & set(python("-c", script).stdout.split())
