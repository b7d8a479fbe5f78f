"""Carr and Simpson's tank from Python, beside its closed form.

mpirun -n 2 python demos/tank.py
"""

import rtfem

# Centimetres and seconds.
conductivity, thickness, storage = 68 / 60, 19, 0.2
model = rtfem.Model(
    rtfem.box_mesh([0, 50], 100),
    rtfem.Aquifer(
        conductivity=conductivity,
        thickness=thickness,
        storage=storage,
        recharge=rtfem.Change(0, 1.23 / 60),
    ),
    boundaries={"xmin": rtfem.FixedHead(18.7)},
    observe={"end": 50},
    units=rtfem.Units("cm", "s"),
)

# Their own recursion: one solve for the steady state, and one for each moment.
result = rtfem.solve(model, method="moments", order=5)
result.print_summary()

strip = rtfem.UniformStrip(length=50, diffusivity=conductivity * thickness / storage)
assert abs(result.at("end")["response_time"] / strip.response_time(0.01) - 1) < 1e-4
