"""The docstrings that the API page is made from: they are complete, and their examples hold."""

import ast
import doctest
import inspect
import re
import shutil
import textwrap

import pytest
from launch import ROOT, python

import rtfem
from rtfem.analyses.verify import Verification
from rtfem.case.read import Case
from rtfem.gis.points import Points
from rtfem.series.result import SeriesResponse

# Users get these from functions, and never call their constructors.
RETURNED = {
    rtfem.Result,
    rtfem.DepletionResult,
    rtfem.Mesh,
    rtfem.Status,
    Case,
    Points,
    SeriesResponse,
    Verification,
}
# The other methods of these serve rtfem's own modules, and are no promise.
PROMISED_MEMBERS = {
    rtfem.Mesh: ["comm", "dim"],
    rtfem.MeshField: [],
    rtfem.Raster: [],
    rtfem.Column: [],
}
MAIN = ["solve", "depletion", "series_response", "read_case", "Model", "ModflowModel", "Result"]


def members(owner):
    names = PROMISED_MEMBERS.get(owner, vars(owner)) if inspect.isclass(owner) else []
    found = {name: vars(owner)[name] for name in names if not name.startswith("_")}
    return {
        f"{owner.__name__}.{name}": member
        for name, member in found.items()
        if inspect.isfunction(member) or isinstance(member, property)
    }


TOP = {item.__name__: item for item in [*(getattr(rtfem, n) for n in rtfem.__all__), *RETURNED]}
PUBLIC = TOP | {name: member for owner in TOP.values() for name, member in members(owner).items()}
WITH_EXAMPLES = sorted(name for name, item in PUBLIC.items() if ">>>" in (item.__doc__ or ""))


def docstring(item):
    if not inspect.isclass(item):
        return inspect.getdoc(item) or ""
    # From the source, since a dataclass makes one up.
    return ast.get_docstring(ast.parse(textwrap.dedent(inspect.getsource(item))).body[0]) or ""


def section(item, title):
    parts = re.split(r"(?m)^(\w+)\n-{4,}\n", docstring(item))
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def test_every_public_name_has_a_docstring():
    assert [name for name, item in PUBLIC.items() if not docstring(item)] == []


def test_the_documented_parameters_are_those_of_the_signature():
    differences = {}
    for name, item in PUBLIC.items():
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        if isinstance(item, property) or item in RETURNED or is_error:
            continue
        taken = {key for key in inspect.signature(item).parameters if key[0] != "_"} - {"self"}
        heads = re.findall(r"(?m)^\w[\w, ]*", section(item, "Parameters"))
        if different := taken ^ set(re.findall(r"\w+", " ".join(heads))):
            differences[name] = different
    assert differences == {}


def test_whatever_returns_something_says_what():
    returning = [
        name
        for name, item in PUBLIC.items()
        if inspect.isfunction(item) and inspect.signature(item).return_annotation is not None
    ]
    assert "Result.head" in returning
    assert [name for name in returning if not section(PUBLIC[name], "Returns")] == []


def test_the_api_page_shows_every_public_name():
    shown = re.findall(r"(?m)^::: [\w.]+\.(\w+)$", (ROOT / "docs/api-reference.md").read_text())
    assert sorted(shown) == sorted(TOP)


def test_the_main_names_have_examples():
    assert set(MAIN) <= set(WITH_EXAMPLES)


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_example(name, tmp_path, monkeypatch):
    for folder in ("demos", "meshes"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("layers"))
    if name == "ModflowModel":
        python("demos/modflow/make_model.py", "valley", cwd=tmp_path)
    monkeypatch.chdir(tmp_path)
    text = docstring(PUBLIC[name])
    assert "+SKIP" not in text
    example = doctest.DocTestParser().get_doctest(text, {"rtfem": rtfem}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted and not failed
