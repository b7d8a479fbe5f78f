// A disc of radius 4 km whose cells grow with the distance from a well at its centre. Metres.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 4000};
Point(2) = {0, 0, 0};
Point{2} In Surface{1};

Field[1] = MathEval;
Field[1].F = "1 + 0.2 * Sqrt(x^2 + y^2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;

Physical Surface("aquifer") = {1};
Physical Curve("far") = {1};
