"""GeoJSON and KML, decoded and rid of links before GDAL sees them."""

import json
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely

from rtfem.base.errors import InputError
from rtfem.tables.text import read_text

_GEOJSON_TYPES = ("Feature", "Point", "LineString", "Polygon", "Multi", "GeometryCollection")
# The elements of KML that hold shapes and attributes. No link or style is among them.
_KML_ELEMENTS = {
    *("Document", "Folder", "Placemark", "name", "description", "MultiGeometry", "coordinates"),
    *("Point", "LineString", "LinearRing", "Polygon", "outerBoundaryIs", "innerBoundaryIs"),
    *("Schema", "SimpleField", "ExtendedData", "SchemaData", "SimpleData", "Data", "value"),
}


def checked_geojson(path: Path, notes: list[str]) -> dict[str, Any]:
    """The content of a file, known to be GeoJSON that links to nothing."""

    def without_links(members: dict[str, Any]) -> dict[str, Any]:
        for key, value in members.items():
            if key.lower() == "crs" and isinstance(value, dict):
                kinds = [
                    str(kind).lower() for name, kind in value.items() if name.lower() == "type"
                ]
                if any(kind.startswith(("link", "url")) for kind in kinds):
                    raise InputError(
                        f"{path} gives its coordinate system as a link, which rtfem does not "
                        "follow. Remove the 'crs' member and give the layer's crs."
                    )
        return members

    try:
        content = json.loads(read_text(path, notes.append), object_hook=without_links)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid JSON: {error}. Export it again from a GIS."
        ) from None
    if not isinstance(content, dict) or not str(content.get("type")).startswith(_GEOJSON_TYPES):
        raise InputError(f"{path} is JSON but not GeoJSON. Export it as GeoJSON from a GIS.")
    return {"type": content["type"], **content}  # GDAL looks for the type near the start


def require_all_read(path: Path, listed: list[Any], shapes: Any) -> None:
    """GDAL passes over a feature or a geometry that it cannot parse."""
    stated = [item.get("geometry") if isinstance(item, dict) else item for item in listed]
    # Some programs write an empty shape as one with no coordinates.
    filled = [g for g in stated if g and not (isinstance(g, dict) and g.get("coordinates") == [])]
    unread = len(filled) - np.count_nonzero(~shapely.is_missing(shapes))
    if unread > 0:
        raise InputError(
            f"{path}: {unread} feature(s) are not valid GeoJSON. Check the spelling of each "
            "'type' and that coordinates are numbers, or export the file again from a GIS."
        )


def checked_kml(path: Path, notes: list[str]) -> bytes:
    """The shapes and attributes of a KML file, as KML that names no other file."""
    text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path, notes.append))
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not valid XML: {error}. Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "kml":
        raise InputError(f"{path} is XML but not KML. Export it again.")
    if root.find(".//NetworkLink") is not None:
        linked = f"{path} links to other files, which rtfem does not follow"
        if root.find(".//Placemark") is None:
            raise InputError(f"{linked}, and holds no shape itself. Save the linked places.")
        notes.append(f"{linked}. Only its own shapes are read.")
    for element in root.iter():
        element[:] = [child for child in element if child.tag in _KML_ELEMENTS]
        kept: dict[str, str] = {
            key: element.get(key, "") for key in ("name", "id", "type") if key in element.attrib
        }
        if "schemaUrl" in element.attrib:
            kept["schemaUrl"] = "#" + element.attrib["schemaUrl"].rpartition("#")[2]
        element.attrib = kept
    if [child.tag for child in root] != ["Document"]:
        document = ElementTree.Element("Document")
        document[:], root[:] = root[:], [document]
    for container in (*root.iter("Document"), *root.iter("Folder")):
        if not (container.findtext("name") or "").strip():  # GDAL would name it at random
            container[:] = [child for child in container if child.tag != "name"]
            ElementTree.SubElement(container, "name").text = path.stem
    root.set("xmlns", "http://www.opengis.net/kml/2.2")
    return ElementTree.tostring(root, "utf-8", xml_declaration=True)
