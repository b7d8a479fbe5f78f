// Two aquifers and an aquitard, 2000 m by 1200 m, with a river on the top. Metres.
coarse = 80; river = 50; well = 15;

Point(1) = {0, 0, 0, coarse};       Point(2) = {400, 0, 0, river};
Point(3) = {2000, 0, 0, coarse};    Point(4) = {2000, 1200, 0, coarse};
Point(5) = {600, 1200, 0, river};   Point(6) = {0, 1200, 0, coarse};
Point(7) = {1300, 600, 0, well};
Line(1) = {1, 2}; Line(2) = {2, 5}; Line(3) = {5, 6}; Line(4) = {6, 1};
Line(5) = {2, 3}; Line(6) = {3, 4}; Line(7) = {4, 5};
Curve Loop(1) = {1:4};
Curve Loop(2) = {5, 6, 7, -2};
Plane Surface(1) = {1};
Plane Surface(2) = {2};
Point{7} In Surface{2};

// Each extrusion lists, for each surface, its far face, its volume and its four sides.
upper[] = Extrude {0, 0, -20} { Surface{1, 2}; Layers{3}; };
clay[] = Extrude {0, 0, -10} { Surface{upper[0], upper[6]}; Layers{4}; };
lower[] = Extrude {0, 0, -30} { Surface{clay[0], clay[6]}; Layers{3}; };

Physical Volume("upper") = {upper[1], upper[7]};
Physical Volume("aquitard") = {clay[1], clay[7]};
Physical Volume("lower") = {lower[1], lower[7]};
Physical Surface("top") = {1, 2};
Physical Curve("river") = {2};
