"""Reads the data of a live map without a browser."""

import json
import re
import zlib
from base64 import b64decode

import numpy as np


def unpacked(packed):
    if "bytes" not in packed:
        return packed
    planes = np.frombuffer(zlib.decompress(b64decode(packed["bytes"])), np.uint8)
    folded = 256 ** np.arange(packed["width"]) @ planes.reshape(packed["width"], -1)
    values = (folded >> 1) ^ -(folded & 1)
    for _ in range(packed["order"]):
        values = np.cumsum(values)
    if "shift" in packed:
        return (values << packed["shift"]).astype(np.int32).view(np.float32)
    return values.astype(np.int32)


def page_data(path):
    text = re.search(r'id="data">(.*?)</script>', path.read_text())[1]
    return json.loads(text, object_hook=unpacked)


def image(data, sampled, layer=0):
    samples = data["samples"].reshape(-1, *data["shape"])[layer]
    return np.where(samples >= 0, sampled[samples], np.nan)


def centre(data, row, column):
    return np.add(data["northWest"], np.multiply([column + 0.5, -row - 0.5], data["steps"]))


def made(data, samples, transient=0):
    """The change at each of the page's times: shape (samples, times)."""
    own = data["transients"][transient]
    amplitudes = np.array(own["amplitudes"])[:, samples] * 2.0 ** own["exponents"][samples]
    return own["final"][samples, None] - amplitudes.T @ own["shapes"].reshape(len(amplitudes), -1)
