"""Run by pvpython: reads results with both XDMF readers, and prints what it found as JSON."""

import json
import sys
from pathlib import Path

from paraview import servermanager, simple


def facts(reader, field, time=None):
    reader.UpdatePipeline(time)
    information = reader.GetDataInformation()
    bounds = information.GetBounds()
    probe = simple.ProbeLocation(Input=reader, ProbeType="Fixed Radius Point Source")
    probe.ProbeType.Center = [
        low + 0.37 * (high - low) for low, high in zip(bounds[::2], bounds[1::2], strict=True)
    ]
    probe.UpdatePipeline(time)
    return {
        "points": information.GetNumberOfPoints(),
        "fields": sorted(reader.PointData.keys()),
        "partial": any(array.GetIsPartial() for array in reader.PointData.values()),
        "probe": servermanager.Fetch(probe).GetPointData().GetArray(field).GetValue(0),
    }


found = {}
for folder in map(Path, sys.argv[1:]):
    for name, opened in (
        ("old", lambda path: simple.XDMFReader(FileNames=[str(path)])),
        ("new", lambda path: simple.Xdmf3ReaderS(FileName=[str(path)])),
    ):
        series = opened(folder / "snapshots.xdmf")
        series.UpdatePipelineInformation()
        times = list(series.TimestepValues)
        found[f"{folder.name} {name}"] = {
            **facts(opened(folder / "fields.xdmf"), "steady_head"),
            "times": times,
            "heads": [facts(series, "head", time)["probe"] for time in times],
        }
print("FOUND", json.dumps(found))
