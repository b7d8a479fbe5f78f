"""A model that cannot fit is refused before its arrays are made."""

import pytest
from small_model import write_strip

from rtfem import InputError
from rtfem.base import memory
from rtfem.modflow.mf6.read import read_mf6


def test_a_huge_grid_is_refused_by_its_dimensions(tmp_path):
    write_strip(tmp_path, ("strip.dis", "NROW 1", "NROW 2000000000000"))
    with pytest.raises(InputError, match=r"cells would need at least .* GB"):
        read_mf6(tmp_path)


def test_active_cells_need_more_than_the_others(tmp_path, monkeypatch):
    write_strip(tmp_path)
    cells = len(read_mf6(tmp_path).cells.node)
    monkeypatch.setattr(memory, "machine_memory", lambda: 150e6 + 500 * cells)
    with pytest.raises(InputError, match="active cells would need"):
        read_mf6(tmp_path)
