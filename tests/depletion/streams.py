"""Models with rivers, and Glover and Balmer's solution."""

import numpy as np
from scipy.special import erfc

import rtfem

T, S = 200.0, 0.1


def glover(distance, time):
    return erfc(np.sqrt(S * distance**2 / (4 * T * time)))


def glover_volume(distance, time):
    """The integral of `glover` from time zero."""
    u = np.sqrt(S * distance**2 / (4 * T * np.maximum(time, 1e-12)))
    return time * ((1 + 2 * u**2) * erfc(u) - 2 * u * np.exp(-(u**2)) / np.sqrt(np.pi))


def straight_stream():
    """So wide that the far side is not felt in four years."""
    mesh = rtfem.box_mesh([[0, 0], [7000, 100]], [350, 2])
    aquifer = rtfem.Aquifer(transmissivity=T, storage=S)
    return rtfem.Model(mesh, aquifer, boundaries={"xmin": rtfem.FixedHead(10)})


def three_rivers(degree=1):
    aquifer = rtfem.Aquifer(
        transmissivity=lambda x: 150 * np.exp(np.sin(x[0] / 200) * np.cos(x[1] / 150)),
        storage=0.05,
        leakance=2e-4,
        recharge=1e-3,
    )
    rivers = {
        "xmin": rtfem.FixedHead(10),
        "xmax": rtfem.LeakyHead(11, 0.3),
        "ymin": rtfem.Inflow(0.1),
        "ymax": rtfem.Robin(1, 400, 9),
    }
    mesh = rtfem.box_mesh([[0, 0], [1000, 800]], [10, 8] if degree == 2 else [20, 16])
    return rtfem.Model(mesh, aquifer, boundaries=rivers, observe={"p": (610, 420)}, degree=degree)
