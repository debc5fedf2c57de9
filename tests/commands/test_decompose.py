import csv
import json
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from scenes import planted, relative_error
from tables import low_rank, spoiled

from mdlan_cli.commands.decompose import run
from mdlan_cli.commands.monitor import Monitor
from mdlan_cli.io.tables.matrices import read_matrix
from mdlan_cli.io.tables.sheets import Hints

LOW_RANK, SPARSE = planted(40, 30, 2, 0.05)


@pytest.mark.parametrize("options", [[], ["--method", " PSSV", "--rank", 2]])
def test_an_array_is_split(mdlan, options):
    np.save("Y.npy", LOW_RANK + SPARSE)
    done = mdlan("decompose", "Y.npy", "--json", *options)
    report, out = json.loads(done.out), Path("mdlan-out/decompose")
    assert (report["format"], report["rows"], report["columns"], report["rank"]) == (1, 40, 30, 2)
    assert report["nonzeros"] == np.count_nonzero(SPARSE)
    assert relative_error(np.load(out / "low_rank.npy"), LOW_RANK) < 1e-5
    assert relative_error(np.load(out / "sparse.npy"), SPARSE) < 1e-5
    assert relative_error(np.load(out / "left.npy") @ np.load(out / "right.npy").T, LOW_RANK) < 1e-5


def test_a_spreadsheet_comes_back_filled_in_and_its_names_stay_text(mdlan):
    cells = [[str(value).replace(".", ",") for value in row] for row in LOW_RANK + SPARSE]
    cells[3][4], cells[7][2] = "", "99"
    lines = [["Ort", *(f"<b>{n}" for n in range(30))], *([f"=Süd{n}", *row] for n, row in enumerate(cells))]
    Path("Y.csv").write_text("\r\n".join(map(";".join, lines)), "utf-8-sig", newline="")
    done = mdlan("decompose", "Y.csv", "-o", "out")
    assert (done.code, done.err) == (0, "")
    assert "semicolons, decimal commas, a header, labels" in done.out
    written = read_matrix(Path("out/low_rank.csv"), None, Hints())
    assert relative_error(written.values, LOW_RANK) < 1e-6
    assert written.layout.labels[1][0] == "'=Süd0"
    assert "<td>9 (=Süd7)</td><td>4 (&lt;b&gt;2)</td><td>99</td>" in Path("out/report.html").read_text(
        "utf-8"
    )


def test_a_table_comes_back_as_written_with_its_gaps_filled_and_its_outliers_listed(mdlan):
    table = spoiled(low_rank(80, 8, 1)).in_mixed_units()
    names = ["=cost $1$", *(f"c{column}" for column in range(1, 8))]
    cells = [["NA" if np.isnan(value) else f"{value:.5e}" for value in row] for row in table.values]
    lines = [["site", *names, "unused"], *([f"s, {n}", *row, ""] for n, row in enumerate(cells))]
    with Path("Y.csv").open("w", newline="") as file:
        csv.writer(file).writerows(lines)
    report = json.loads(mdlan("decompose", "Y.csv", "-o", "out", "--json").out)
    assert report["warnings"] == [
        "No value is present in column 'unused', so nothing can be estimated there."
    ]

    filled = np.array(list(csv.reader(Path("out/filled.csv").read_text().splitlines())))
    assert filled[1:, [0, -1]].tolist() == [[line[0], ""] for line in lines[1:]]
    assert (filled[1:, 1:-1] == cells)[~table.gaps].all()
    assert table.error(filled[1:, 1:-1].astype(float), table.gaps) < 0.2
    np.testing.assert_array_equal(np.load("out/filled.npy")[:, :-1], filled[1:, 1:-1].astype(float))

    listed = list(csv.DictReader(Path("out/outliers.csv").read_text().splitlines()))
    assert list(listed[0])[:5] == ["row", "column", "value", "expected", "score"]
    places = [(int(line["row_number"]) - 2, int(line["column_number"]) - 2) for line in listed]
    assert sorted(places) == list(map(tuple, np.argwhere(table.outliers)))
    for line, (row, column) in zip(listed, places, strict=True):
        assert (line["row"], line["column"]) == (f"s, {row}", names[column] if column else "'=cost $1$")
        assert float(line["value"]) == float(cells[row][column])
        assert float(line["expected"]) == pytest.approx(np.load("out/low_rank.npy")[row, column], rel=1e-5)
    scores = [float(line["score"]) for line in listed]
    assert scores == sorted(scores, reverse=True)


def test_without_names_outliers_are_placed_from_one(mdlan):
    matrix = LOW_RANK.copy()
    matrix[2, 0], matrix[5, 5] = 9, np.nan
    np.save("Y.npy", matrix)
    mdlan("decompose", "Y.npy", "-o", "out")
    assert [line[:8] for line in Path("out/outliers.csv").read_text().splitlines()[1:]] == ["3,1,9.0,"]
    assert np.load("out/filled.npy")[[2, 5], [0, 5]] == pytest.approx([9, LOW_RANK[5, 5]])


def test_every_stage_shows_progress(tmp_path):
    np.savetxt(tmp_path / "Y.csv", low_rank(1100, 4, 1), delimiter=",")
    seen = {}

    @contextmanager
    def show(name, total):
        steps = seen[name] = []
        yield lambda done=None: steps.append(len(steps) if done is None else done / total)

    run(tmp_path / "Y.csv", None, Hints(), tmp_path / "out", "mdlan", None, Monitor(show, print))
    assert list(seen) == ["Reading", "Solving", "Writing"]
    assert all(len(set(steps)) > 3 and steps == sorted(steps) for steps in seen.values())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Y.npy", "--rank", 31], "from 1 to 30"),
        (["Y.npy", "--method", "pca"], "no method 'pca'"),
        (["Y.npy", "--header"], "not a text file"),
        (["Y.npy", "--variable", "M"], "Leave out --variable"),
        (["nothing.npy"], "does not exist"),
        (["."], "is a folder"),
    ],
)
def test_bad_requests_write_nothing(mdlan, arguments, message):
    np.save("Y.npy", LOW_RANK)
    done = mdlan("decompose", *arguments)
    assert (done.code, message in done.err, Path("mdlan-out").exists()) == (2, True, False)


@pytest.mark.parametrize("command", ["decompose", "background", "hdr", "faces"])
def test_a_needed_rank_is_asked_for_before_anything_is_read(mdlan, command):
    done = mdlan(command, "nothing", "--method", "route")
    assert (done.code, done.err) == (
        2,
        "Error: The method route cannot choose a rank. Give one with --rank.\n",
    )


def test_marks_are_counted_and_an_ignored_column_is_carried_through(mdlan):
    truth = np.exp(3 + low_rank(120, 6, 1))
    cells = (truth * np.random.default_rng(0).lognormal(0, 0.05, truth.shape)).round(1).astype(str)
    cells[:4, 0], cells[4:6, 1], cells[9, 2] = "-200", "?", "9000"
    lines = [[*"abcdef", "lot"], *([*row, f"00{7 * n % 50}"] for n, row in enumerate(cells))]
    Path("Y.csv").write_text("\n".join(map(",".join, lines)))
    assert "column 'a'. If it is one, give --missing -200" in mdlan("decompose", "Y.csv").err.replace(
        "\n", " "
    )
    done = mdlan("decompose", "Y.csv", "-o", "out", "--missing", -200, "--ignore", "lot")
    assert (done.err, "6 (4 as '-200', 2 as '?')" in done.out, "Log scale" in done.out) == ("", True, True)
    written = np.array(list(csv.reader(Path("out/filled.csv").read_text().splitlines())))
    assert written[:, -1].tolist() == [line[-1] for line in lines]
    np.testing.assert_allclose(written[1:5, 0].astype(float), truth[:4, 0], rtol=0.15)
    worst = next(csv.DictReader(Path("out/outliers.csv").read_text().splitlines()))
    assert float(worst["expected"]) == pytest.approx(truth[9, 2], rel=0.1)
    assert len(worst["expected"]) <= 7
