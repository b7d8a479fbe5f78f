// A round island of radius 1000 m, in second-order cells that follow its coast.
radius = 1000; size = 100;

Point(1) = {0, 0, 0, size};
Point(2) = {radius, 0, 0, size};  Point(3) = {0, radius, 0, size};
Point(4) = {-radius, 0, 0, size}; Point(5) = {0, -radius, 0, size};
Circle(1) = {2, 1, 3}; Circle(2) = {3, 1, 4}; Circle(3) = {4, 1, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Surface("island") = {1};
Physical Curve("coast") = {1:4};
Mesh.ElementOrder = 2;
