// A valley 6 km long, with a river inside the mesh, a clay lens and two wells. Metres.
coarse = 110; river = 45; well = 8;

Point(1) = {0, 0, 0, coarse};        Point(2) = {2200, -450, 0, coarse};
Point(3) = {4300, -200, 0, coarse};  Point(4) = {6000, 300, 0, coarse};
Point(5) = {6000, 1300, 0, river};   Point(6) = {6000, 2500, 0, coarse};
Point(7) = {4000, 3300, 0, coarse};  Point(8) = {1700, 3050, 0, coarse};
Point(9) = {0, 2300, 0, coarse};     Point(10) = {0, 1000, 0, river};
Spline(1) = {1:4}; Line(2) = {4, 5}; Line(3) = {5, 6};
Spline(4) = {6:9}; Line(5) = {9, 10}; Line(6) = {10, 1};
Curve Loop(1) = {1:6};

Point(11) = {3300, 2250, 0, 70}; Point(12) = {4100, 2000, 0, 70};
Point(13) = {4900, 2300, 0, 70}; Point(14) = {4000, 2750, 0, 70};
Spline(7) = {11:14, 11};
Curve Loop(2) = {7};
Plane Surface(1) = {1, 2};
Plane Surface(2) = {2};

Point(15) = {1200, 1300, 0, river}; Point(16) = {2400, 750, 0, river};
Point(17) = {3600, 1100, 0, river}; Point(18) = {4800, 800, 0, river};
Spline(8) = {10, 15:18, 5};
Curve{8} In Surface{1};

Point(19) = {2300, 2100, 0, well}; Point(20) = {4300, 350, 0, well};
Point{19, 20} In Surface{1};

Physical Surface("sand") = {1};
Physical Surface("clay") = {2};
Physical Curve("river") = {8};
Physical Curve("hills") = {1, 4};
