"""How much memory a run may use, and the refusal of a request that needs more."""

from contextlib import suppress
from pathlib import Path

from rtfem.base.errors import InputError

_BYTES_AT_REST = 150e6
_BYTES_OF_NODE = {1: 600, 2: 900, 3: 2200}
_BYTES_IF_NONLINEAR = 1000  # more for each node
_BYTES_OF_CELL, _BYTES_OF_ACTIVE_CELL = 100, 1000


def machine_memory() -> int:
    """Bytes of memory on this machine, or the limit of the container or job if that is lower."""
    import psutil

    return min([psutil.virtual_memory().total, *cgroup_limits()])


def cgroup_limits(root: Path = Path("/")) -> list[int]:
    """The memory limits of this process's control group and of each group above it.

    A container's limit is at the top, and a Slurm job's some levels down.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    limits = []
    for membership in memberships:
        controllers, _, group = membership.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        # Version 1 has a tree for each controller, and version 2 names none.
        tree, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such level in a container; "max"
                limits.append(int((root / "sys/fs/cgroup" / tree / level / name).read_text()))
    return limits


def least_memory(nodes: float, dim: int) -> float:
    """Bytes that a run on so many nodes needs with the leanest solver."""
    return _BYTES_AT_REST + nodes * _BYTES_OF_NODE[dim]


def most_nodes(dim: int) -> float:
    """The number of nodes beyond which `require_memory` refuses a run on this machine."""
    return (machine_memory() - _BYTES_AT_REST) / _BYTES_OF_NODE[dim]


def require_memory(nodes: float, dim: int, cure: str, machines: int = 1) -> None:
    """Refuse a mesh whose run cannot fit, before anything of it is built."""
    _require(least_memory(nodes, dim), f"{nodes:.3g} nodes", cure, machines)


def require_memory_if_nonlinear(nodes: float, dim: int, machines: int) -> None:
    """Refuse a mesh that a linear run might fit on, but not one with Newton's matrices."""
    needed = least_memory(nodes, dim) + nodes * _BYTES_IF_NONLINEAR
    cure = "The model is not linear, which adds to that. Use a coarser mesh or more machines."
    _require(needed, f"{nodes:.3g} nodes", cure, machines)


def require_memory_for_cells(cells: float, active: float = 0) -> None:
    """Refuse a MODFLOW grid of so many cells, of which so many are known to be active.

    Each rank reads the whole model, so more machines are no cure.
    """
    needed = _BYTES_AT_REST + cells * _BYTES_OF_CELL + active * _BYTES_OF_ACTIVE_CELL
    size = f"{active:.3g} active cells" if active else f"{cells:.3g} cells"
    _require(needed, size, "Use a machine with more memory, or a coarser model.")


def _require(needed: float, size: str, cure: str, machines: int = 1) -> None:
    if needed > (available := machine_memory() * machines):
        raise InputError(
            f"a run on about {size} would need at least {needed / 1e9:.3g} GB of "
            f"memory, and there are {available / 1e9:.3g} GB. {cure}"
        )
