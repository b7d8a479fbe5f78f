// A valley side, 4 km by 2 km, as a gmsh script. Lengths are in metres.
// A point is {x, y, z, the size of the cells there}.
coarse = 90; river = 50; well = 10;

// The outline, anticlockwise: the river along the south, the hills along the north.
Point(1) = {0, 200, 0, river};      Point(2) = {1300, 0, 0, river};
Point(3) = {2700, 300, 0, river};   Point(4) = {4000, 100, 0, river};
Point(5) = {4000, 1800, 0, coarse}; Point(6) = {2200, 2200, 0, coarse};
Point(7) = {0, 1900, 0, coarse};
Spline(1) = {1:4}; Line(2) = {4, 5}; Spline(3) = {5:7}; Line(4) = {7, 1};
Curve Loop(1) = {1:4};

// A clay lens: a hole in the sand, and a surface of its own.
Point(8) = {2400, 1350, 0, coarse};  Point(9) = {2900, 1050, 0, coarse};
Point(10) = {3400, 1350, 0, coarse}; Point(11) = {2900, 1700, 0, coarse};
Spline(5) = {8:11, 8};
Curve Loop(2) = {5};
Plane Surface(1) = {1, 2};
Plane Surface(2) = {2};

// A well may stand anywhere, but small cells resolve its cone.
Point(12) = {1500, 1200, 0, well};
Point{12} In Surface{1};

// The names that case.toml uses: surfaces are zones, and curves are boundaries.
Physical Surface("sand") = {1};
Physical Surface("clay") = {2};
Physical Curve("river") = {1};
Physical Curve("hills") = {3};
