import unicodedata

import pytest

from rtfem import InputError
from rtfem.tables.text import MAX_BYTES, csv_text, read_text

TEXT = 'name = "Brunnen Süd"\nunit = "°C"\n'


def decoded(tmp_path, content):
    path = tmp_path / "case.toml"
    path.write_bytes(content)
    warnings = []
    return read_text(path, warnings.append), warnings


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_with_or_without_a_mark(tmp_path, encoding, mark):
    assert decoded(tmp_path, (mark + TEXT).encode(encoding)) == (TEXT, [])


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_line_endings_and_decomposed_accents(tmp_path, ending):
    saved = unicodedata.normalize("NFD", TEXT).replace("\n", ending)
    assert decoded(tmp_path, saved.encode()) == (TEXT, [])


@pytest.mark.parametrize(
    ("text", "encoding"), [(TEXT, "cp1252"), ("Скважина северная, уровень воды\n", "cp1251")]
)
def test_a_code_page_is_a_guess_and_says_so(tmp_path, text, encoding):
    read, (warning,) = decoded(tmp_path, text.encode(encoding))
    assert read == text
    assert encoding in warning


def test_one_stray_byte_does_not_garble_utf8(tmp_path):
    read, (warning,) = decoded(tmp_path, TEXT.encode() * 3 + b"\xff")
    assert read.startswith(TEXT)
    assert "1 damaged" in warning


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04 sheets", "workbook.*CSV"),
        (bytes(range(256)), "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_not_text(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        decoded(tmp_path, content)


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "heads.csv"
    with pytest.raises(InputError, match="does not exist"):
        read_text(path)
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than 64 MB"):
        read_text(path)


def test_names_never_become_formulas():
    names = ["=1+1", " @SUM(A1)", "-2", "+x", "north-1"]
    assert list(map(csv_text, names)) == ["'=1+1", "' @SUM(A1)", "'-2", "'+x", "north-1"]
