// Two aquifers and an aquitard, 1200 m by 800 m, as a gmsh script. Lengths are in metres.
// A point is {x, y, z, the size of the cells there}.
coarse = 80; well = 15;

// The ground surface. A well may stand anywhere, but small cells resolve its cone.
Point(1) = {0, 0, 0, coarse};      Point(2) = {1200, 0, 0, coarse};
Point(3) = {1200, 800, 0, coarse}; Point(4) = {0, 800, 0, coarse};
Point(5) = {800, 400, 0, well};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Point{5} In Surface{1};

// Each layer is drawn down from the one above, and cut into `Layers` sheets of cells.
// Its list holds its base [0], its volume [1] and its sides [2] to [5], in the order of the lines.
upper[] = Extrude {0, 0, -20} { Surface{1}; Layers{3}; };
clay[] = Extrude {0, 0, -10} { Surface{upper[0]}; Layers{4}; };
lower[] = Extrude {0, 0, -30} { Surface{clay[0]}; Layers{3}; };

// The names that case.toml uses: volumes are zones, and surfaces are boundaries.
Physical Volume("upper") = {upper[1]};
Physical Volume("aquitard") = {clay[1]};
Physical Volume("lower") = {lower[1]};
Physical Surface("top") = {1};
Physical Surface("river") = {upper[5]};    // it cuts through the upper aquifer, at x = 0
