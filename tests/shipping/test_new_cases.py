import json
import re

import launch
import pytest

from rtfem.cli import main
from rtfem.cli.new import TEMPLATES


@pytest.fixture(autouse=True)
def petsc_options_are_restored(monkeypatch):
    monkeypatch.setenv("PETSC_OPTIONS", "")


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_solves_without_warnings(template, tmp_path, capsys):
    folder, out = tmp_path / "my site" / "first", tmp_path / "out"
    assert main(["new", str(folder), "--template", template]) == 0
    assert f"rtfem solve '{folder}/case.toml'" in capsys.readouterr().out
    assert main(["solve", str(folder / "case.toml"), "--out", str(out), "--no-report"]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert summary["warnings"] == []
    assert [point["status"] for point in summary["points"].values()] == ["ok", "ok"]
    for point in summary["points"].values():
        assert 0 < point["response_time"] <= summary["response_time"]["max"]


@pytest.mark.parametrize("template", TEMPLATES)
def test_the_lines_that_a_template_comments_out_work(template, tmp_path):
    main(["new", str(tmp_path), "--template", template])
    case = tmp_path / "case.toml"
    text, count = re.subn(r"(?m)^# (\w+ = )", r"\1", case.read_text(encoding="utf-8"))
    assert count >= 2
    case.write_text(text, encoding="utf-8")
    assert main(["solve", str(case), "--out", str(tmp_path / "out"), "--no-report"]) == 0


def test_the_default_is_a_valley_here_and_starts_no_mpi(tmp_path):
    script = (
        "import sys; from rtfem.cli import main; assert main(['new']) == 0; "
        "assert not {'mpi4py', 'gmsh'} & set(sys.modules)"
    )
    launch.python("-c", script, cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case.toml", "valley.geo"]


@pytest.mark.parametrize("name", ["case.toml", "valley.geo"])
def test_nothing_is_written_where_a_name_is_taken(name, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["new", str(tmp_path)]) == 2
    assert f"holds {name} already" in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["new", str(tmp_path / "notes")]) == 2
    assert "cannot write a case" in capsys.readouterr().err
