"""Layers and tables of points as agencies, CAD programs and Google Earth give them."""

import shutil
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from gis_files import CORNER, FAR_CORNER, UTM, measure, write_layer
from pytest import approx
from shapely import LineString, box

import rtfem
from rtfem import InputError, Layer
from rtfem.gis.layer import read_features
from rtfem.gis.systems import distortion

SITE = box(0, 0, 1000, 600)
WELL = CORNER + 100
LON, LAT = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(*WELL)


@pytest.fixture(scope="module")
def mesh():
    return rtfem.with_crs(rtfem.box_mesh([CORNER, FAR_CORNER], 2), UTM)


def area(outline, **more):
    return measure(rtfem.site_mesh(outline, 200, **more))


def zipped(path, files, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, inside + file.name)
    return path


@pytest.mark.parametrize("name", ["o.shp", "o.gpkg", "o.fgb", "o.kml", "o.gdb", "o.dxf"])
def test_formats_in_any_folder_and_in_a_zip(tmp_path, name):
    folder = tmp_path / "!Projects; #2"
    (tmp_path / "plain").mkdir()
    if name == "o.gdb":
        wkb = [shapely.transform(SITE, lambda points: points + CORNER).wkb]
        options = {"geometry_type": "Polygon", "crs": UTM, "driver": "OpenFileGDB"}
        pyogrio.raw.write(tmp_path / "plain" / name, np.array(wkb, object), [], [], **options)
    else:
        write_layer(tmp_path / "plain" / name, SITE, to="EPSG:4326" if name == "o.kml" else None)
    (tmp_path / "plain").rename(folder)
    assert area(folder / name) == approx(6e5)
    assert area(shutil.make_archive(tmp_path / "o", "zip", tmp_path, folder.name)) == approx(6e5)


def test_a_zip_of_several_layers(tmp_path):
    write_layer(tmp_path / "basin.shp", SITE)
    write_layer(tmp_path / "lake.shp", box(0, 0, 500, 600), K=[-9999])
    path = zipped(tmp_path / "all.zip", sorted(tmp_path.iterdir()), "../data/")
    with pytest.raises(InputError, match="2 layers: basin, lake"):
        area(path)
    assert area(Layer(path, layer="Lake")) == approx(3e5)
    with pytest.raises(InputError, match=r"all\.zip/\.\./data/lake\.shp, feature 1, column 'K'"):
        read_features(Layer(path, layer="lake")).numbers("K")
    (tmp_path / "basin.shp").write_text("<OGRVRTDataSource/>")
    with pytest.raises(InputError, match=r"one\.zip/basin\.shp is no \.shp file inside"):
        area(zipped(tmp_path / "one.zip", tmp_path.glob("basin.*")))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="cannot unpack"):
        area(path)


def test_kml_is_read_without_its_links(tmp_path, mesh):
    well = (
        '<Placemark><name>Süd</name><styleUrl>other.kml#a</styleUrl><ExtendedData><Data name="Q">'
        f"<value>-5.5</value></Data></ExtendedData><Point><coordinates>{LON},{LAT},0</coordinates>"
        "</Point></Placemark>"
    )
    link = "<NetworkLink><Link><href>other.kml</href></Link></NetworkLink>"

    def kmz(content):
        text = f'<kml xmlns="http://earth.google.com/kml/2.1"><Document>{content}</Document></kml>'
        (tmp_path / "doc.kml").write_text(text, "utf-16")
        return zipped(tmp_path / "a.kmz", [tmp_path / "doc.kml", tmp_path / "other.kml"])

    (tmp_path / "other.kml").write_text(f"<kml><Document>{well}</Document></kml>")
    points = rtfem.read_points(kmz(f"<Folder><name>wells</name>{well}</Folder>{link}"), mesh)
    assert (points.names, points.numbers("q").tolist()) == (("Süd",), [-5.5])
    assert points.coordinates[0] == approx(WELL, abs=1e-3)
    assert "does not follow" in points.warnings[0]
    for bare in (f"<Document>{well}</Document>", well):
        (tmp_path / "bare.kml").write_text(f"<kml>{bare}</kml>")
        assert rtfem.read_points(tmp_path / "bare.kml", mesh).names == ("Süd",)
    with pytest.raises(InputError, match="holds no shape itself"):
        rtfem.read_points(kmz(link), mesh)


RING = [(0, 0), (1000, 0), (1000, 600), (0, 600), (0, 0)]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([RING], 6e5),
        ([RING[:3], RING[:1:-1]], 6e5),
        ([[*RING[:-1], (0, 1e-3)]], 6e5),
        ([RING, box(300, 200, 700, 400).exterior.coords], 5.2e5),
    ],
)
def test_closed_lines_are_an_outline(tmp_path, lines, expected):
    path = write_layer(tmp_path / "o.shp", [LineString(line) for line in lines])
    assert area(path) == approx(expected)


def test_closed_lines_as_polygons_keep_their_attributes_and_open_ones_are_refused(tmp_path):
    rings = [box(0, 0, 400, 600).exterior.coords, box(400, 0, 1000, 600).exterior.coords]
    path = write_layer(tmp_path / "z.shp", [*map(LineString, rings)], K=[1, 2])
    features = read_features(Layer(path, kind="polygons"))
    assert (shapely.area(features.shapes) @ features.numbers("K")) == approx(2.4e5 + 2 * 3.6e5)
    with pytest.raises(InputError, match=r"lines that close\. These do not"):
        area(write_layer(tmp_path / "o.shp", LineString(RING[:-1])))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lat_va,long_va,dec_lat_va,dec_long_va", f"480710,0142121,{LAT},{LON}"),
        ("LatitudeMeasure,LongitudeMeasure", f"{LAT},{LON}"),
        ("Latitude (DD),Longitude (DD)", f"{LAT},{LON}"),
        ("Y-coördinaat,X-coördinaat", f"{WELL[1]},{WELL[0]}"),
        ("Hochwert,Rechtswert", f"{WELL[1]},{WELL[0]}"),
        ("UTM33N,UTM33E", f"{WELL[1]},{WELL[0]}"),
        ("coord_y_l93,coord_x_l93", f"{WELL[1]},{WELL[0]}"),
        ("GPS_Y,GPS_X,EPSG", f"{LAT},{LON},4326"),
    ],
)
def test_agencies_names_for_coordinates(tmp_path, mesh, header, row):
    (tmp_path / "w.csv").write_text(f"site_no,{header}\nA,{row}\n")
    assert rtfem.read_points(tmp_path / "w.csv", mesh).coordinates[0] == approx(WELL, abs=1e-3)


def test_coordinates_that_are_in_doubt_can_be_named(tmp_path, mesh):
    path = tmp_path / "w.csv"
    path.write_text(f"x_old,y_old,x_new,y_new\n1,2,{WELL[0]},{WELL[1]}\n")
    with pytest.raises(InputError, match="x_old and y_old; x_new and y_new"):
        rtfem.read_points(path, mesh)
    points = rtfem.read_points(Layer(path, coordinates=["X_NEW", "y_new"]), mesh)
    assert points.coordinates[0] == approx(WELL)


def test_each_point_has_its_own_datum(tmp_path):
    (tmp_path / "w.csv").write_text("lat,lon,coord_datum_cd\n36,-119,NAD83\n36,-119,NAD27\n")
    one, other = shapely.get_coordinates(read_features(tmp_path / "w.csv").shapes)
    assert 70 < pyproj.Geod(ellps="GRS80").inv(*one, *other)[2] < 100  # metres, in California


def test_ipf(tmp_path, mesh):
    path, (x, y) = tmp_path / "w.ipf", WELL
    text = f'2\n4\nXC\n"YC"\nQ\nid\n0,txt\n{x},{y},-100,"well, 1"\n {x}  {y + 1} -3E2 B\n'
    path.write_text(text)
    points = rtfem.read_points(path, mesh)
    assert (points.names, points.numbers("Q").tolist()) == (("well, 1", "B"), [-100, -300])
    assert points.coordinates.tolist() == [[x, y], [x, y + 1]]
    path.write_text(text.replace("0,txt", "4,txt"))
    assert "Those are not read" in " ".join(rtfem.read_points(path, mesh).warnings)
    for wrong, words in (
        ("3" + text[1:], "promises 3"),
        (text.replace("-100", "-1,5"), "5 values"),
    ):
        path.write_text(wrong)
        with pytest.raises(InputError, match=words):
            rtfem.read_points(path, mesh)


@pytest.mark.parametrize(
    ("code", "lon", "lat"), [(3035, -6, 37.4), (3035, 25.5, 65), (5070, -80, 26)]
)
def test_distortion_is_that_of_tissots_ellipse(code, lon, lat):
    crs = pyproj.CRS(code)
    point = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    factors = pyproj.Proj(crs).get_factors(lon, lat)
    expected = max(factors.tissot_semimajor - 1, 1 - factors.tissot_semiminor)
    assert distortion(crs, np.array(point)) == approx(expected, rel=5e-3)


def test_a_switch_of_system_is_named_with_its_cure(tmp_path):
    corner = np.array([510_000, 1_180_000])
    outline = write_layer(tmp_path / "o.gpkg", SITE, "EPSG:5070", shift=corner)
    words = r"Conus Albers.*UTM zone 15N.*crs = \"EPSG:5070\""
    with pytest.raises(InputError, match=f"outside the outline.*{words}"):
        rtfem.site_mesh(outline, 200, wells=[corner + 100])
    mesh = rtfem.site_mesh(outline, 200)
    assert mesh.readings[0].crs == "NAD83 / Conus Albers, reprojected to WGS 84 / UTM zone 15N"
    assert mesh.coordinates_note.strip() == mesh.warnings[0]
