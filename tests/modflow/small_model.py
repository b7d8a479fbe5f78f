"""A strip of cells whose files are typed out, for tests that change or damage them."""

FILES = {
    "mfsim.nam": """BEGIN TIMING
  TDIS6 strip.tdis
END TIMING
BEGIN MODELS
  GWF6 strip.nam strip
END MODELS
BEGIN SOLUTIONGROUP 1
  IMS6 strip.ims strip
END SOLUTIONGROUP
""",
    "strip.tdis": """BEGIN OPTIONS
  TIME_UNITS days
END OPTIONS
BEGIN DIMENSIONS
  NPER 3
END DIMENSIONS
BEGIN PERIODDATA
  1.0 1 1.0
  10.0 1 1.0
  30.0 1 1.0
END PERIODDATA
""",
    "strip.nam": """BEGIN OPTIONS
END OPTIONS
BEGIN PACKAGES
  DIS6 strip.dis
  NPF6 strip.npf
  IC6 strip.ic
  GHB6 strip.ghb
  RCH6 strip.rch rain
  WEL6 strip.wel
END PACKAGES
""",
    "strip.dis": """BEGIN OPTIONS
  LENGTH_UNITS feet
END OPTIONS
BEGIN DIMENSIONS
  NLAY 1
  NROW 1
  NCOL 4
END DIMENSIONS
BEGIN GRIDDATA
  DELR
    CONSTANT 100.0
  DELC
    CONSTANT 10.0
  TOP
    CONSTANT 20.0
  BOTM
    CONSTANT 0.0
END GRIDDATA
""",
    "strip.npf": """BEGIN OPTIONS
END OPTIONS
BEGIN GRIDDATA
  ICELLTYPE
    CONSTANT 0
  K
    OPEN/CLOSE arrays/k.txt FACTOR 2.0
END GRIDDATA
""",
    "arrays/k.txt": "2.5 2.5 2.5 2.5\n",
    "strip.ic": """BEGIN GRIDDATA
  STRT
    CONSTANT 15.0
END GRIDDATA
""",
    "strip.ghb": """BEGIN OPTIONS
  BOUNDNAMES
END OPTIONS
BEGIN DIMENSIONS
  MAXBOUND 1
END DIMENSIONS
BEGIN PERIOD 1
  1 1 1 12.0 8.0 'the sea'
END PERIOD
""",
    "strip.rch": """BEGIN OPTIONS
  READASARRAYS
END OPTIONS
BEGIN PERIOD 1
  RECHARGE
    INTERNAL
      0.001 0.001 0.001 0.001
END PERIOD
BEGIN PERIOD 3
  RECHARGE
    CONSTANT 0.005
END PERIOD
""",
    "strip.wel": """BEGIN DIMENSIONS
  MAXBOUND 2
END DIMENSIONS
BEGIN PERIOD 2
  1 1 3 -4.0
END PERIOD
BEGIN PERIOD 3
  1 1 4 -8.0
  1 1 3 -2.0
END PERIOD
""",
}

# Each cell gets 1 of recharge. The conductance is 10 between cells and 8 to the sea at 12.
HEADS = [12.5, 12.8, 13.0, 13.1]


def write_strip(folder, *changes, files=None):
    """Write the model, with each (file, old text, new text) of `changes`, and further `files`."""
    texts = FILES | (files or {})
    for name, old, new in changes:
        assert old in texts[name]
        texts[name] = texts[name].replace(old, new, 1)
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def with_package(line):
    return "strip.nam", "END PACKAGES", f"{line}\nEND PACKAGES"
