import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from mdlan_cli import InputError
from mdlan_cli.io.tables.matrices import read_matrix
from mdlan_cli.io.tables.sheets import Hints

VALUES = np.array([[1.5, -2, 1200.25], [4, np.nan, 6], [0.5, 8, 9]])
PLAIN = "1.5,-2,1200.25\n4,,6\n0.5,8,9\n"
EUROPEAN = "1,5;-2;1200,25\r\n4;;6\r\n0,5;8;9\r\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        path = tmp_path / "m.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_matrix(path, None, Hints(**hints))

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";"),
        PLAIN.replace("\n", ",\n") + ",,,\n\n",
        f"a,b,c\n{PLAIN}",
        f"# written by savetxt\n{PLAIN}",
        f"Höhe, m;Süd;West\r\n{EUROPEAN}".encode("utf-8-sig"),
        f"sep=;\r\n{EUROPEAN}",
        "1,5;\N{MINUS SIGN}2;1.200,25\n4;#N/A;6\n0,5;8;9",
        "1,5;-2;1\N{NO-BREAK SPACE}200,25 €\n4;NA;6\n50 %;8;9",
        '"1,5","-2","1200,25"\n"4","","6"\n"0,5","8","9"',
        '$1.50,($2.00),"$1,200.25"\n4, ,6\n50%,8,9',
        "  1.5e+00  -2.0e+00   1200.25\n 4 nan 6\n .5 8 9\n",
        "town,2019,2020,2021\nx,1.5,-2,1200.25\ny,4,,6\nz,0.5,8,9",
        "Land,ISO,M49,1990,1995,2000\nx,NA,516,1.5,-2,1200.25\ny,Y,004,4,,6\nz,Z,8,0.5,8,9",
        ",0,1,2\n0,1.5,-2,1200.25\n1,4,,6\n2,0.5,8,9\n",
        '"a" "b" "c"\n"1" 1.5 -2 1200.25\n"2" 4 NA 6\n"3" 0.5 8 9\n',
        'name,a,b,c\n"Doe; J, jr",1.5,-2,1200.25\n2020_01,4,,6\n2024-01-02,0.5,8,9\n',
    ],
)
def test_spellings_of_one_matrix(read, content):
    matrix = read(content)
    np.testing.assert_array_equal(matrix.values, VALUES)
    assert not matrix.notes


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (f"Survey,2024\n\na,b,c\n{PLAIN}", "row 1 ('Survey 2024') is taken for a title"),
        (f"a,b,c\nkg,m,s\n{PLAIN}", "row 2 ('kg m s')"),
        (f"{PLAIN}Source: the survey,,\n", "footer"),
        ("x,1.5,-2,1200.25\ny,4,,6\nz,0.5,8,9\nTotal,6,6,1215.25", "footer"),
        (f"0,1,2\n{PLAIN}", "--no-header"),
        ("town,1990,2010,2021\nx,1.5,-2,1200.25\ny,4,,6\nz,0.5,8,9", "--no-header"),
        (f"2020,2010,2015\n{PLAIN}", "--no-header"),
        ("town,code,1,2,3\nx,X,1.5,-2,1200.25\ny,Y,4,,6\nz,Z,0.5,8,9", "--no-header"),
        ("town,Year,a,b,c\nx,2020,1.5,-2,1200.25\nx,2024,4,,6\nz,2020,0.5,8,9", "column 2 ('Year')"),
        (",,a,b,c\nx,7,1.5,-2,1200.25\nx,9,4,,6\nz,7,0.5,8,9", "column 2 is taken for labels"),
        ("n,a,b,c\n1,1.5,-2,1200.25\n2,4,,6\n3,0.5,8,9", "--no-labels"),
        ("Date,a,b,c\n45293,1.5,-2,1200.25\n45300,4,,6\n45310,0.5,8,9", "--no-labels"),
        ("1.5,-2,1200.25,x\n4,,6,y\n0.5,8,9,z", "column 4 holds text"),
        (PLAIN.replace("\n", "\n,,\n", 1), "empty rows are left out (row 2)"),
        (f"Höhe;Süd;West\r\n{EUROPEAN}".encode("cp1252"), "Windows-1252"),
    ],
)
def test_a_guess_is_announced(read, content, note):
    matrix = read(content)
    np.testing.assert_array_equal(matrix.values, VALUES)
    assert [note in text for text in matrix.notes] == [True]


@pytest.mark.parametrize(
    ("content", "hints", "values"),
    [
        ("1,2,3\n2,4,6\n3,6,9", {}, [[1, 2, 3], [2, 4, 6], [3, 6, 9]]),
        ("1,2,3\n2,4,6\n3,6,9", {"header": True, "labels": True}, [[4, 6], [6, 9]]),
        ("1,2,3\n2.5,4,6\n7,6,9", {"header": False}, [[1, 2, 3], [2.5, 4, 6], [7, 6, 9]]),
        ("id,b\n5,4\n7,6", {"labels": False}, [[5, 4], [7, 6]]),
        ("1,234;5\n6;7", {}, [[1.234, 5], [6, 7]]),
        ("1.234;5\n6;7", {"decimal": ","}, [[1234, 5], [6, 7]]),
        ("1.234;5\n6;7", {"decimal": "."}, [[1.234, 5], [6, 7]]),
        ("n,a,b\nx,NA,NA\ny,1,2\nz,3", {}, [[np.nan, np.nan], [1, 2], [3, np.nan]]),
        ("a,b,2000,2001,2002\nx,X,5,7,9\ny,Y,6,8,3", {}, [[5, 7, 9], [6, 8, 3]]),
        ("x,1850,1900,2010\ny,1790,2050,1990", {}, [[1850, 1900, 2010], [1790, 2050, 1990]]),
        ("x,2000,2001,2002\ny,5,7,9", {"header": False}, [[2000, 2001, 2002], [5, 7, 9]]),
        ("n,a,b,c\nx,2000,2001,2002\ny,5,7,9", {}, [[2000, 2001, 2002], [5, 7, 9]]),
        ("nm,400,410,420,430,440\nx,1,5,2,4,3\ny,9,7,8,6,5", {}, [[1, 5, 2, 4, 3], [9, 7, 8, 6, 5]]),
        ("#N/A,5\n6,7", {}, [[np.nan, 5], [6, 7]]),
    ],
)
def test_files_that_read_two_ways(read, content, hints, values):
    np.testing.assert_array_equal(read(content, **hints).values, values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n\n1,2\n3,4x\n", r"row 4, column 2 \('b'\): '4x' is not a number"),
        ("1,O,3\n4,5,6\n7,9,8", "row 1, column 2: 'O' is not a number.*--header"),
        ("1,2\n3,n.d.\n5,6", "row 2, column 2: 'n.d.'.*--missing.*--ignore 2"),
        ("1,2\n3,1e999", "row 2, column 2: '1e999' is infinite"),
        ("1,5;2,5\n3.5;4", "row 2, column 1: '3.5' is not a number with a decimal comma"),
        ("1.234;5\n6;7", "row 1, column 1: '1.234'.*--decimal"),
        ("1,2\n3,4,5\n6,7", "row 2 has 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5", "row 2 has 4 cells, but the header has 2"),
        ("1\n2.5\n7", "at least 2 rows and 2 columns"),
        ("a,b\n", "holds no numbers"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a matrix file"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"\x93NUMPY\x01\x00v", "damaged"),
    ],
)
def test_the_cause_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_download_with_titles_four_columns_of_labels_and_years(read):
    lines = [
        ["Data Source", "Indicators"],
        [],
        ["Last Updated Date", "2024-06-28"],
        [],
        ["Country Name", "Country Code", "Indicator Name", "Indicator Code", "1960", "1961", "1962"],
        ["Aruba", "ABW", "Population, total", "SP.POP", "", "", ""],
        ["Korea, Rep.", "KOR", "Population, total", "SP.POP", "25", "", "27"],
    ]
    matrix = read("".join("".join(f'"{cell}",' for cell in line) + "\r\n" for line in lines))
    np.testing.assert_array_equal(matrix.values, [[np.nan] * 3, [25, np.nan, 27]])
    assert (list(matrix.layout.labels), matrix.layout.header[5]) == ([1, 2, 3, 4], "1960")


def test_matlabs_doubles_stay_doubles_and_complex_ones_are_not_cut(tmp_path):
    scipy.io.savemat(path := tmp_path / "m.mat", {"Y": np.uint8([[1, 2], [3, 4]]), "Z": VALUES * 1j})
    data = bytearray(path.read_bytes())
    data[144] = 6  # the class double, over the bytes in which MATLAB stores small whole numbers
    path.write_bytes(data)
    np.testing.assert_array_equal(read_matrix(path, "Y", Hints()).values, [[1.0, 2], [3, 4]], strict=True)
    with pytest.raises(InputError, match="real numbers"):
        read_matrix(path, "Z", Hints())


def test_a_result_is_written_as_its_input_was(read):
    layout = read("Ort;=a;Süd\n@x;1,5;2\ny;3;4\n").layout
    written = layout.csv(np.array([[0.25, -0.0], [-3, 1e-9]]))
    assert written == "Ort;'=a;Süd\r\n'@x;0,25;0\r\ny;-3;1e-09\r\n".encode("utf-8-sig")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("m.npy", lambda path, values: np.save(path, values.astype(">f4"))),
        ("m.npz", lambda path, values: np.savez(path, M=values, times=[1, 2], note=np.array({}))),
        ("m.npz", lambda path, values: np.savez_compressed(path, X0=values * 2, Y=values)),
        ("m.npz", lambda path, values: scipy.sparse.save_npz(path, scipy.sparse.csr_array(values))),
        ("m.mat", lambda path, values: scipy.io.savemat(path, {"M": values, "rank": 2, "name": "x"})),
        ("m.mat", lambda path, values: scipy.io.savemat(path, {"M": values}, format="4")),
        ("m.mat", lambda path, values: scipy.io.savemat(path, {"M": scipy.sparse.csc_array(values)})),
        ("m.mat", np.savetxt),
    ],
)
def test_binary_files(tmp_path, name, save):
    save(tmp_path / name, VALUES)
    np.testing.assert_array_equal(read_matrix(tmp_path / name, None, Hints()).values, VALUES)


def test_choosing_among_several_matrices(tmp_path):
    np.savez(path := tmp_path / "m.npz", A=np.eye(2), B=np.eye(3))
    assert read_matrix(path, "B", Hints()).values.shape == (3, 3)
    for variable, message in ((None, "several matrices: A, B. Choose"), ("C", "no variable 'C'")):
        with pytest.raises(InputError, match=message):
            read_matrix(path, variable, Hints())


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((2, 3, 4)), r"shape \(2, 3, 4\)"),
        (np.eye(2) * 1j, "real numbers"),
        (np.array([[{}, 1], [2, 3]]), "Python objects"),
        (np.array([[1, np.inf], [2, 3]]), "infinite at row 1, column 2"),
    ],
)
def test_arrays_that_are_no_matrix(tmp_path, array, message):
    np.save(tmp_path / "m.npy", array)
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path / "m.npy", None, Hints())


def test_a_workbook_is_recognised(tmp_path):
    with zipfile.ZipFile(tmp_path / "m.xlsx", "w") as workbook:
        workbook.writestr("[Content_Types].xml", "")
    with pytest.raises(InputError, match="Save the sheet as CSV"):
        read_matrix(tmp_path / "m.xlsx", None, Hints())


@pytest.mark.parametrize(
    "mark",
    ["?", "-", ".", "..", "\N{EM DASH}", "n.a.", "\\N", "#DIV/0!", "#NAME?", "#¡VALOR!", "#NV", "Err:502"],
)
def test_usual_marks_for_a_gap(read, mark):
    matrix = read(f"a,b,c\n{mark},1.5,2\n3,{mark},4\n5,7,")
    np.testing.assert_array_equal(matrix.values, [[np.nan, 1.5, 2], [3, np.nan, 4], [5, 7, np.nan]])
    assert (matrix.layout.marks(np.isnan(matrix.values)), matrix.notes) == ({mark: 2, "": 1}, [])


def test_named_marks_match_in_any_case_or_spelling_and_spare_the_labels(read):
    matrix = read("id;a;b\n7;n.d.;N.D.\n-200;-200,0;1,5\n9;2;-9,9", missing=(" n.d.", "-200", "-9.9"))
    np.testing.assert_array_equal(matrix.values, [[np.nan] * 2, [np.nan, 1.5], [2, np.nan]])
    assert matrix.layout.labels == {1: ["7", "-200", "9"]}


@pytest.mark.parametrize(("kind", "mark"), [(np.int16, "-999"), (np.float32, "-99.9")])
def test_an_array_may_have_a_mark(tmp_path, kind, mark):
    np.save(path := tmp_path / "m.npy", np.array([[float(mark), 2], [3, 4]], kind))
    np.testing.assert_array_equal(
        read_matrix(path, None, Hints(missing=(mark,))).values, [[np.nan, 2], [3, 4]]
    )


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "notes"),
    [
        ("rownames", 0),
        ("PassengerId", 0),
        ("Id number", 0),
        ("user_id", 0),
        ("Sample code number", 1),
        ("No.", 1),
    ],
)
def test_a_column_of_identifiers_is_a_label(read, name, notes, place):
    rows = [["a", "b"], ["1.5", "2"], ["7", "4"], ["3", "9"]]
    for row, key in zip(rows, [name, "1040", "17", "588"], strict=True):
        row.insert(place, key)
    matrix = read("\n".join(map(",".join, rows)))
    assert (list(matrix.layout.labels), len(matrix.notes)) == ([place + 1], notes)


@pytest.mark.parametrize(
    ("name", "first"), [("lipid", 5), ("ID (mm)", 5.5), ("cases", 5), ("index", 5.5), ("NO2", 5)]
)
def test_a_measurement_is_no_identifier(read, name, first):
    assert not read(f"a,{name}\n1.5,{first}\n7,2\n3,9").layout.labels


def test_a_column_that_is_mostly_text_is_left_out(read):
    matrix = read("a,ticket,b\n1.5,A/5 211,2\n7,PC 175,4\n3,113803,9\n4,PP 95,1")
    assert (list(matrix.layout.labels), "mostly text" in matrix.notes[0]) == ([2], True)


@pytest.mark.parametrize(("ignored", "place"), [("Batch", 3), (" batch", 3), ("3", 3), ("1", 2)])
def test_a_column_is_ignored_by_name_or_else_by_number(read, ignored, place):
    matrix = read("a,1,Batch\n1.5,8,2\n7,3,4\n3,5,9", header=True, ignored=(ignored,))
    assert (list(matrix.layout.labels), matrix.notes) == ([place], [])
    with pytest.raises(
        InputError, match=r"no column 'lot' to ignore. Give one of 'a, b', or a number from 1 to 2"
    ):
        read("a,b\n1.5,2\n7,4", ignored=("lot",))


def test_a_mark_that_matches_no_cell_is_pointed_out(read):
    notes = read("a,b\n1.5,-999\n7,n.d.\n2,4", missing=("-999.0", "N.D.", "98,99")).notes
    assert ["the mark '98,99'" in note for note in notes] == [True]
