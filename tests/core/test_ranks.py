"""One, two and three ranks give the same results."""

import json
from pathlib import Path

import numpy as np
import pytest
from launch import python
from ranks_script import RUNS


def leaves(data, path=""):
    if not isinstance(data, dict | list):
        return {path: data}
    items = data.items() if isinstance(data, dict) else enumerate(data)
    return {key: leaf for k, item in items for key, leaf in leaves(item, f"{path}/{k}").items()}


def figures(path):
    """Without what is rounding by nature, or tells of the run itself."""
    skipped = ("/ranks", "/iterations", "/residual", "response_time_error")
    return {
        k: v for k, v in leaves(json.loads(path.read_text())).items() if not k.endswith(skipped)
    }


def near(expected, **close):
    return {
        k: pytest.approx(v, **close) if isinstance(v, float) else v for k, v in expected.items()
    }


@pytest.mark.slow
def test_the_number_of_ranks_changes_nothing(tmp_path):
    for ranks in (1, 2, 3):
        (tmp_path / str(ranks)).mkdir()
        script = Path(__file__).with_name("ranks_script.py")
        python(script, tmp_path / str(ranks), ranks=ranks)
    for folder in (tmp_path / "2", tmp_path / "3"):
        for name in RUNS:
            # Multigrid's aggregates follow the partition, so there the solves' own error shows.
            close = (
                {"rel": 1e-4, "abs": 1e-7} if name == "multigrid" else {"rel": 1e-7, "abs": 1e-10}
            )
            serial, parallel = (np.load(f / f"{name}.npz") for f in (tmp_path / "1", folder))
            for field in set(serial) - {"response_time_error"}:
                expected = pytest.approx(serial[field], nan_ok=True, **close)
                assert parallel[field] == expected, (folder.name, name, field)
            expected = near(figures(tmp_path / "1" / f"{name}.json"), **close)
            assert figures(folder / f"{name}.json") == expected, (folder.name, name)
        expected = near(figures(tmp_path / "1/verify.json"), rel=1e-4)
        assert figures(folder / "verify.json") == expected
