"""A MODFLOW 6 model of any size: a confined square of 10 km beside a river. Metres and days."""

from pathlib import Path

import numpy as np

SIDE = 10_000.0
STORAGE = 0.1
RATE = -1000.0


def block(name: str, *lines: object) -> str:
    """A block of a MODFLOW 6 input file."""
    return "\n".join([f"begin {name}", *map(str, lines), f"end {name.split()[0]}\n"])


def case_text(model: str, cells: int) -> str:
    """The case in which a well starts to pump from the model in that folder."""
    count = round(cells**0.5)
    well = f"cell = [1, {round(0.67 * count)}, {round(0.21 * count)}]"
    rate = f"rate = {{ before = 0, after = {RATE} }}"
    return f'[modflow]\nmodel = "{model}"\n[well.new]\n{well}\n{rate}\n'


def write_model(folder: Path, cells: int, reaches: int = 1) -> None:
    """With a constant head in the west, and a river of so many named reaches in the east."""
    count = round(cells**0.5)
    width, rows = SIDE / count, range(1, count + 1)
    centres = (np.arange(count) + 0.5) * width
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(
        folder / "k.txt",
        2 * np.exp(2 * np.outer(np.cos(centres / 590), np.sin(centres / 500))),
        "%.6e",
    )

    def stress(lines: list[str], *options: str) -> str:
        sizes = block("dimensions", f"maxbound {len(lines)}")
        return block("options", *options) + sizes + block("period 1", *lines)

    def arrays(**values: object) -> str:
        return block("griddata", *(f"{name}\nconstant {value}" for name, value in values.items()))

    river = [f"1 {r} {count} 0 {0.05 * width} reach{(r - 1) * reaches // count + 1}" for r in rows]
    packages = {
        "dis": block("options", "length_units meters")
        + block("dimensions", "nlay 1", f"nrow {count}", f"ncol {count}")
        + arrays(delr=width, delc=width, top=0, botm=-50),
        "npf": block("griddata", "icelltype\nconstant 0", "k\nopen/close k.txt"),
        "sto": arrays(iconvert=0, ss=STORAGE / 50, sy=0) + block("period 1", "steady-state"),
        "ic": arrays(strt=0),
        "chd": stress([f"1 {row} 1 0" for row in rows]),
        "ghb": stress(river, "boundnames"),
    }
    files = {
        **{f"square.{kind}": text for kind, text in packages.items()},
        "square.nam": block("packages", *(f"{kind}6 square.{kind} {kind}" for kind in packages)),
        "square.tdis": block("options", "time_units days")
        + block("dimensions", "nper 1")
        + block("perioddata", "1 1 1"),
        "square.ims": block("options", "complexity simple"),
        "mfsim.nam": block("timing", "tdis6 square.tdis")
        + block("models", "gwf6 square.nam square")
        + block("exchanges")
        + block("solutiongroup 1", "ims6 square.ims square"),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
