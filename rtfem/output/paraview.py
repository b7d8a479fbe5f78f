"""The script that opens a finished view in ParaView, and the lines that it draws."""

from pathlib import Path
from typing import Any

import numpy as np

from rtfem.base.arrays import Floats
from rtfem.base.files import plain

_TEMPLATE = Path(__file__).parent / "templates" / "view.py.txt"


def write_view(folder: Path, view: dict[str, Any], segments: Floats) -> None:
    # Users' names enter as Python literals, and nowhere else.
    entries = "".join(f"    {key!a}: {value!a},\n" for key, value in plain(view).items())
    script = _TEMPLATE.read_text(encoding="utf-8").replace("VIEW = {}", f"VIEW = {{\n{entries}}}")
    (folder / "view.py").write_text(script, encoding="utf-8")

    count = len(segments)
    with (folder / "marks.vtk").open("w") as file:
        file.write("# vtk DataFile Version 3.0\nboundaries with a head\nASCII\nDATASET POLYDATA\n")
        file.write(f"POINTS {2 * count} double\n")
        np.savetxt(file, segments.reshape(-1, 6), "%.12g")
        file.write(f"LINES {count} {3 * count}\n")
        np.savetxt(file, np.arange(2 * count).reshape(-1, 2), "2 %d %d")
