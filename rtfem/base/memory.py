"""How much memory a run may use, and the refusal of a request that needs more."""

from pathlib import Path

from rtfem.base.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> int:
    """Bytes of memory on this machine, or the container's limit if that is lower."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def least_memory(nodes: float, dim: int) -> float:
    """Bytes that a run on so many nodes needs with the leanest solver."""
    return 150e6 + nodes * {1: 600, 2: 900, 3: 2200}[dim]


def require_memory(nodes: float, dim: int, cure: str, machines: int = 1) -> None:
    """Refuse a mesh whose run cannot fit, before anything of it is built."""
    needed, available = least_memory(nodes, dim), machine_memory() * machines
    if needed > available:
        raise InputError(
            f"a run on about {nodes:.3g} nodes would need at least {needed / 1e9:.3g} GB of "
            f"memory, and there are {available / 1e9:.3g} GB. {cure}"
        )
