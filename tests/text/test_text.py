import gzip
import zipfile

import pytest

from permswarm.errors import InputError
from permswarm.text import decoding, read_rows, read_text, rows
from tests.samples import saved

TEXT = "name = 'Köln €'\nruns = 5\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    data = TEXT.replace("\n", line_end).encode(encoding)
    assert read_text(saved(tmp_path, data)) == TEXT
    assert read_text(saved(tmp_path, gzip.compress(data))) == TEXT


def test_a_code_page_is_guessed_aloud_or_given(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert read_text(saved(tmp_path, TEXT.encode("cp1252"))) == TEXT
    assert read_text(saved(tmp_path, "Łódź".encode("cp1250")), "cp1250") == "Łódź"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"a\n\x00\x01\x02" + bytes(range(256)), None, "not a text file: line 2"),
        (b"\xd0\xcf\x11\xe0 and more", None, "save it as .xlsx"),
        (gzip.compress(b"1 2 3" * 99, mtime=0)[:-9], None, "damaged or cut short"),
        (b"a\n\xff", "utf-8", "line 2: this is not valid utf-8"),
        (b"a", "klingon", "unknown encoding 'klingon'"),
    ],
)
def test_files_that_are_not_text(tmp_path, data, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(tmp_path, data), encoding)


def test_paths_that_are_not_files(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_a_gzip_of_ten_gigabytes_is_refused(tmp_path):
    with pytest.raises(InputError, match="limit of 128 MiB"):
        read_text(saved(tmp_path, gzip.compress(b"1" * 10**7) * 1000))


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "MOST_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2**21)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_rows(tmp_path / "a.xlsx")


@pytest.mark.parametrize("text", ["1,2,3\n" * 60, "1 2 3\n" * 60, "1\n" * 60])
def test_too_many_rows_or_cells(tmp_path, monkeypatch, text):
    monkeypatch.setattr(rows, "MOST_CELLS", 100)
    monkeypatch.setattr(rows, "MOST_ROWS", 50)
    with pytest.raises(InputError, match="limit of 50 rows or 100 cells"):
        read_rows(saved(tmp_path, text))


def test_rows_know_their_lines(tmp_path):
    table = read_rows(saved(tmp_path, 'Title\n\n a ,"b\nc",,\n,,\nKo\u0308ln,"say ""2"" , x"\n'))
    assert table.rows == [(1, ["Title"]), (3, ["a", "b\nc"]), (6, ["Köln", 'say "2" , x'])]


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1,5;2", [1.5, 2]),
        ("1,234;2", [1.234, 2]),
        ("1.234;2,5", [1234, 2.5]),
        ("1.234;2.5", [1.234, 2.5]),
        ("1.234,2", [1.234, 2]),
        ('"1,234",2.5', [1234, 2.5]),
        ('"1,234","2,5"', [1.234, 2.5]),
        ("1\u202f234,5\t\u22122e3", [1234.5, -2000]),
        ("1'234.5|.5", [1234.5, 0.5]),
        ("1,5   2,5", [1.5, 2.5]),
    ],
)
def test_the_notation_is_settled_once_a_file(tmp_path, text, numbers):
    table = read_rows(saved(tmp_path, text))
    assert [table.number(cell, 1) for cell in table.rows[0].cells] == numbers


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1.234;2", 1.234, 1234), ("1,234\t2", 1234, 1.234)]
)
def test_an_ambiguous_number_needs_the_option(tmp_path, text, point, comma):
    path, cell = saved(tmp_path, text), text[:5]
    with pytest.raises(InputError, match=r"line 1: .* --decimal point or --decimal comma"):
        read_rows(path).number(cell, 1)
    assert read_rows(path, decimal="point").number(cell, 1) == point
    assert read_rows(path, decimal="comma").number(cell, 1) == comma
