import json
from pathlib import Path

import numpy as np
import pytest
from scenes import planted, relative_error

from mdlan_cli.io.tables.matrices import read_matrix
from mdlan_cli.io.tables.sheets import Hints

LOW_RANK, SPARSE = planted(40, 30, 2, 0.05)


@pytest.mark.parametrize("options", [[], ["--method", " PSSV", "--rank", 2]])
def test_an_array_is_split(mdlan, options):
    np.save("Y.npy", LOW_RANK + SPARSE)
    run = mdlan("decompose", "Y.npy", "--json", *options)
    report, out = json.loads(run.out), Path("mdlan-out/decompose")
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
    run = mdlan("decompose", "Y.csv", "-o", "out")
    assert (run.code, run.err) == (0, "")
    assert "semicolons, decimal commas, a header, labels" in run.out
    written = read_matrix(Path("out/low_rank.csv"), None, Hints())
    assert relative_error(written.values, LOW_RANK) < 1e-6
    assert written.layout.labels[1][0] == "'=Süd0"
    assert "<td>9 (=Süd7)</td><td>4 (&lt;b&gt;2)</td><td>99</td>" in Path("out/report.html").read_text(
        "utf-8"
    )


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
    run = mdlan("decompose", *arguments)
    assert (run.code, message in run.err, Path("mdlan-out").exists()) == (2, True, False)


@pytest.mark.parametrize("command", ["decompose", "background", "hdr", "faces"])
def test_a_needed_rank_is_asked_for_before_anything_is_read(mdlan, command):
    run = mdlan(command, "nothing", "--method", "route")
    assert (run.code, run.err) == (2, "Error: The method route cannot choose a rank. Give one with --rank.\n")
