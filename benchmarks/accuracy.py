"""Reads the fields that any contestant wrote, and compares them with a reference."""

from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
from cases import Case

SIGNIFICANT = 1e-4  # of the largest change


def read_field(case: Case, folder: Path, name: str) -> np.ndarray:
    """A point field of folder/fields.xdmf, in the order of the grid."""
    document = ElementTree.parse(folder / "fields.xdmf")

    def array(path: str) -> np.ndarray:
        file, dataset = document.findtext(f".//{path}/DataItem").strip().split(":")
        with h5py.File(folder / file) as data:
            return data[dataset][()]

    values = np.full(case.node_count, np.nan)
    values[case.node_numbers(array("Geometry"))] = array(f"Attribute[@Name='{name}']").ravel()
    return values


def time_errors(times: np.ndarray, exact: np.ndarray, change: np.ndarray) -> dict[str, float]:
    """Relative errors where the head changes significantly. A missing time is infinitely wrong."""
    counted = np.abs(change) > SIGNIFICANT * np.abs(change).max()
    errors = np.abs(times[counted] / exact[counted] - 1)
    errors[np.isnan(errors)] = np.inf
    return {
        "error_99": float(np.percentile(errors, 99, method="higher")),
        "error_max": float(errors.max()),
    }
