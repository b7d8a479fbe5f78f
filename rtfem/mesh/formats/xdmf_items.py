"""The array that a DataItem of XDMF stands for: in the XML, in HDF5 or in a binary file."""

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from rtfem.base.errors import InputError
from rtfem.base.files import require_file
from rtfem.base.hdf5 import reading_hdf5

_KINDS = {"int": "i", "char": "i", "uint": "u", "uchar": "u"}
_BYTE_ORDERS = {"big": ">", "little": "<", "native": "="}


def hdf5_location(path: Path, item: Element) -> tuple[Path, str]:
    """The file, and the dataset with any selection, that a DataItem points to."""
    text = (item.text or "").strip()
    # OpenGeoSys appends |start:stride:count:shape, whose colons are not the one after the file.
    head, bar, selection = text.rpartition("|") if text.count(":") > 3 else ("", "", "")
    name, _, dataset = (head if bar else text).rpartition(":")
    return _data_file(path, name), dataset + bar + selection * bool(bar)


def _data_file(path: Path, name: str) -> Path:
    file = path.parent / name
    if not file.exists():
        raise InputError(f"its data are in {file}, which is missing. Keep the two files together.")
    require_file(file)
    return file


def item_values(path: Path, root: Element, item: Element) -> Any:
    """The values of a DataItem of the file at `path`, whose whole content is `root`."""
    if reference := item.get("Reference"):
        pointer = ((item.text or "") if reference == "XML" else reference).strip()
        if (target := root.find("." + pointer.removeprefix("/Xdmf"))) is None:
            raise ValueError(f"it has no {pointer}")
        item = target
    kind, storage = item.get("ItemType") or item.get("Type") or "Uniform", item.get("Format")
    if kind.lower() == "hyperslab":
        selection, whole = (item_values(path, root, part) for part in item.findall("DataItem"))
        return _shaped(whole[_slices(*selection.reshape(3, -1))], item)
    if kind.lower() != "uniform":
        raise InputError(f"it has a DataItem of type {kind}. In ParaView, save the data as VTU.")
    if storage == "HDF":
        file, address = hdf5_location(path, item)
        dataset, _, selection = address.partition("|")
        with reading_hdf5(file) as data:
            if dataset not in data:
                raise InputError(f"{file} has no dataset '{dataset}'. Is it from the same run?")
            if not selection:
                return data[dataset][()]
            limits = [part.split() for part in selection.split(":")[:3]]
            return _shaped(data[dataset][_slices(*limits)], item)
    number = (item.get("NumberType") or item.get("DataType") or "").lower()
    if storage == "Binary":
        if item.get("Compression", "Raw").lower() != "raw":
            raise InputError("its binary data are compressed. In ParaView, save the data as VTU.")
        width = "1" if number.endswith("char") else item.get("Precision", "4")
        dtype = _BYTE_ORDERS[item.get("Endian", "native").lower()] + _KINDS.get(number, "f") + width
        count = np.prod([int(length) for length in item.attrib["Dimensions"].split()])
        file = _data_file(path, (item.text or "").strip())
        values = np.fromfile(file, dtype, count, offset=int(item.get("Seek", 0)))
        return _shaped(values.astype(values.dtype.newbyteorder("=")), item)
    values = np.fromstring(item.text or "", sep=" ")
    # DOLFINx states no type for its tags.
    if number != "float" and np.isfinite(values).all() and (values % 1 == 0).all():
        values = values.astype(np.int64)
    return _shaped(values, item)


def _slices(starts: Any, strides: Any, counts: Any) -> tuple[slice, ...]:
    limits = np.array([starts, strides, counts]).astype(int).T
    return tuple(slice(start, start + stride * count, stride) for start, stride, count in limits)


def _shaped(values: Any, item: Element) -> Any:
    return values.reshape([int(length) for length in item.attrib["Dimensions"].split()])
