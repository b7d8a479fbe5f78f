"""One reader for each kind of mesh file, and rtfem's own file."""
