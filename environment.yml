# rtfem on conda-forge's DOLFINx. This file has not been tried: see docs/running.md.
#   conda env create -f environment.yml
#   conda activate rtfem
#   pip install --no-deps .
#   rtfem doctor
# Without --no-deps, pip would put a second DOLFINx, PETSc and MPI on top of these.
name: rtfem
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - mpich
  - c-compiler
  - pip
  - charset-normalizer>=3.3
  - flopy>=3.9
  - python-gmsh>=4.13
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numpy>=2
  - pandas>=2.2
  - pillow>=10
  - pint>=0.24.4
  - psutil>=6
  - pydantic>=2.9
  - pyogrio>=0.10
  - pyproj>=3.7
  - python-calamine>=0.3
  - rasterio>=1.4
  - scipy>=1.14
  - setuptools>=77
  - shapely>=2.1
  - threadpoolctl>=3.5
