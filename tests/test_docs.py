"""Runs every demo and every snippet of the docs, and keeps the docs in step with the code."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import meshio
import pytest
from interface import case_keys
from launch import ROOT, cli, python

import rtfem

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The pages whose snippets run in every test run. CI runs those of all pages.
QUICK = ("README.md", "api.md", "case-file.md", "meshes.md")
COSTLY_DEMOS = ("hillside", "site")
OWN_MESH = """
from mpi4py import MPI
import dolfinx, numpy
comm = MPI.COMM_WORLD
domain = dolfinx.mesh.create_unit_square(comm, 2, 2)
cell_tags = dolfinx.mesh.meshtags(domain, 2, numpy.arange(2, dtype="int32"), 1)
edge = dolfinx.mesh.locate_entities_boundary(domain, 1, lambda x: x[0] == 0)
facet_tags = dolfinx.mesh.meshtags(domain, 1, edge, numpy.array([1, 2], dtype="int32"))
"""


def blocks(page):
    return re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text())


@pytest.fixture
def checkout(tmp_path):
    for name in ("demos", "meshes"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("layers"))
    return tmp_path


def provide_files(page, folder):
    """What a page takes for granted. Returns Python to run before its own."""
    if page.name == "gis.md":
        python(ROOT / "demos/site/make_layers.py", folder)
    if page.name != "meshes.md":
        return ""
    points = [[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]
    data = {"MaterialIDs": [[3, 3]], "T": [[5.0, 7.0]]}
    meshio.Mesh(points, [("triangle", [[0, 1, 2], [0, 2, 3]])], cell_data=data).write(
        folder / "aquifer.vtu"
    )
    meshio.Mesh(points[1:3], [("line", [[0, 1]])]).write(folder / "river.vtu")
    meshing = (
        "import gmsh; gmsh.initialize(); gmsh.open('meshes/well.geo'); gmsh.model.mesh.generate()"
    )
    python("-c", f"{meshing}; gmsh.write('aquifer.msh')", cwd=folder)
    return "import rtfem\n" + OWN_MESH


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[] if page.name in QUICK else pytest.mark.slow)
        for page in PAGES
        if blocks(page)
    ],
)
def test_snippets(page, checkout):
    script, printed = provide_files(page, checkout), ""
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for language, text in blocks(page):
        if language == "toml":
            name = re.match(r"# (\S+\.toml)", text)
            (checkout / (name[1] if name else "fragment.toml")).write_text(text)
            if not name:
                assert rtfem.read_case(checkout / "fragment.toml").model.boundaries
        elif language == "sh":
            commands = re.sub(r"(?m)^\./run (pytest.*)?", "", text)
            words = ["timeout", "600", "bash", "-ec", commands]
            run = subprocess.run(
                words, cwd=checkout, env=environment, capture_output=True, text=True
            )
            assert run.returncode == 0, run.stderr
            printed = run.stdout
        elif language == "text":
            assert text in printed
        else:
            assert language == "python"
            script += text
    if script:
        run = python("-c", script, cwd=checkout, env={"MPLBACKEND": "agg"})
        assert "ResultWarning" not in run.stderr


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case.stem, marks=[pytest.mark.slow] * (case.stem in COSTLY_DEMOS))
        for case in sorted(ROOT.glob("demos/**/*.toml"))
    ],
)
def test_demo_cases(case, checkout):
    if case.parent.name == "site":
        python(case.with_name("make_layers.py"), checkout / "demos/site/layers")
    read = rtfem.read_case(checkout / case.relative_to(ROOT))
    result = rtfem.solve(read.model, **read.options)
    result.write(checkout / "out")
    summary = result.summary
    assert summary["warnings"] == []
    if summary["equations"] == "nonlinear":  # a few nodes settle just as they switch
        assert summary["status"]["ok"] > 0.99 * summary["dofs"]
    else:
        assert (summary["status"]["ok"], summary["factorisations"]) == (summary["dofs"], 1)


@pytest.mark.parametrize("name", ["tank", "scenarios", "own_mesh"])
def test_demo_scripts_assert_their_numbers_on_two_ranks(name, tmp_path):
    assert python(ROOT / f"demos/{name}.py", ranks=2, cwd=tmp_path).stdout.count("2 rank(s)") == 1


@pytest.mark.slow
def test_the_validation_page_shows_what_its_demo_prints(tmp_path):
    rows = [
        row
        for row in python(ROOT / "demos/validation.py", tmp_path).stdout.split("\n")
        if "|" in row
    ]
    assert len(rows) == 23
    assert set(rows) <= set((ROOT / "docs/validation.md").read_text().split("\n"))
    drawn = {p.name for p in ROOT.glob("docs/*.png")} - {"report.png"}  # that is a screenshot
    assert {p.name for p in tmp_path.iterdir()} == drawn


@pytest.mark.slow
def test_the_pictures_of_the_guides_can_be_drawn_again(tmp_path):
    assert "Warning" not in python(ROOT / "demos/guides.py", tmp_path).stderr
    assert {p.name for p in tmp_path.iterdir()} == {p.name for p in ROOT.glob("docs/guides/*")}


def test_every_key_and_command_is_documented():
    def words(name):
        return set(
            re.findall(
                r"\w+",
                " ".join(
                    re.findall(r"`[^`]*`", (ROOT / "docs" / name).read_text().replace("```", ""))
                ),
            )
        )

    manual = set(re.findall(r"\w+", " ".join(page.read_text() for page in PAGES)))
    assert {key for keys in case_keys().values() for key in keys} - manual == set()
    assert set(re.findall(r"(?m)^    (\w+) ", cli("--help").stdout)) - words("results.md") == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


@pytest.mark.slow
def test_the_site_builds_strictly_and_loads_nothing_from_other_hosts(tmp_path):
    python("-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path, cwd=ROOT)
    for page in PAGES:
        html = (tmp_path / f"{page.stem.replace('README', 'index')}.html").read_text()
        assert not re.search(r'<(script|link|img)\b[^>]*\b(src|href)="(https?:)?//', html), page
    # A line of a docstring, which no page holds.
    assert "hillslope = rtfem.Aquifer" in (tmp_path / "search/search_index.js").read_text()
