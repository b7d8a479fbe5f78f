from dataclasses import replace
from pathlib import Path

import pytest
from bad_cases import FAULTS, check_refusal, write_case
from launch import cli, messages, python
from models import tank

import rtfem


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_case_is_refused_with_its_cause(tmp_path, name):
    check_refusal(write_case(tmp_path, name), name)


def test_every_rank_refuses_each_of_them(tmp_path):
    run = python(Path(__file__).with_name("bad_cases.py"), tmp_path, ranks=2)
    assert run.stdout.count(f"{len(FAULTS)} refused") == 2


@pytest.mark.parametrize(
    ("ranks", "name"), [(1, "wrong unit"), (2, "missing mesh"), (3, "T in one corner")]
)
def test_the_command_says_it_once_with_status_2(tmp_path, ranks, name):
    write_case(tmp_path, name)
    run = cli("solve", "case.toml", ranks=ranks, cwd=tmp_path, check=False, timeout=60)
    assert (run.returncode, run.stdout) == (2, "")
    (message,) = messages(run.stderr)
    assert message.startswith("rtfem: case.toml: ")
    assert not (tmp_path / "case_results").exists()


def test_a_start_that_is_already_steady_is_no_change():
    model = tank("discharge")
    steady = lambda x: 18.7 + 0.02 * x[0] * (100 - x[0]) / (2 * 19 * 68 / 60)  # noqa: E731
    aquifer = replace(model.aquifer, recharge=0.02, initial_head=steady)
    with pytest.raises(rtfem.InputError, match="nothing changes"):
        rtfem.solve(replace(model, aquifer=aquifer))


@pytest.mark.parametrize(
    ("value", "words"),
    [("250 m2/day", "is no value"), (lambda x: x[0][:3], "one entry for each point")],
)
def test_values_that_python_users_get_wrong(value, words):
    with pytest.raises(rtfem.InputError, match=words):
        rtfem.solve(replace(tank(), aquifer=rtfem.Aquifer(diffusivity=value, initial_head=0)))


@pytest.mark.parametrize("where", ["in_a_callable", "in_the_script"])
def test_an_unexpected_error_on_one_rank_ends_them_all(tmp_path, where):
    (tmp_path / "script.py").write_text(f"""
from dataclasses import replace
import rtfem
from models import tank
model = tank()
def fails(x):
    return 1 / (1 - model.mesh.comm.rank)
if "{where}" == "in_the_script":
    fails(0)
rtfem.solve(replace(model, aquifer=replace(model.aquifer, storage=fails)))
""")
    run = python(tmp_path / "script.py", ranks=2, check=False, timeout=60)
    assert run.returncode == 1
    assert "ZeroDivisionError" in run.stderr
