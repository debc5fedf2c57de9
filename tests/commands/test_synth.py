import csv
import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mdlan_cli.cli.synth import EXPERIMENTS as NAMES
from mdlan_cli.tasks.synth.experiments import EXPERIMENTS

OUT = Path("mdlan-out/synth")
SMALL = ("-m", 30, "-n", 20, "--rank", 1, "--threads", 1)


def results(run):
    return json.loads(run.out)["results"]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_every_experiment_is_offered():
    assert tuple(EXPERIMENTS) == NAMES


def test_the_default_is_one_trial_at_the_papers_setting(mdlan):
    run = mdlan("synth")
    assert "data:image/png" in (OUT / "report.html").read_text(encoding="utf-8")
    (found,) = json.loads((OUT / "report.json").read_text())["results"]
    assert [found[key] for key in ("rows", "columns", "rank", "rank_found", "trials")] == [108, 100, 4, 4, 1]
    assert max(found["low_rank_nrmse"], found["sparse_nrmse"]) < 1e-6
    assert "540 for 540" in run.out


def test_the_table_says_who_was_told_the_truth(mdlan):
    run = mdlan("synth", "table", *SMALL, "--trials", 2, "--method", "RPCA; pssv", "--method", "cogent")
    given = {row["method"]: row["given"] for row in rows_of(OUT / "results.csv")}
    assert given == {"rpca": "", "pssv": "rank", "cogent": "norms"}
    assert "pssv    true rank" in run.out
    first, errors = rows_of(OUT / "results.csv")[0], rows_of(OUT / "trials.csv")[:2]
    errors = [float(row["low_rank_nrmse"]) for row in errors]
    assert float(first["low_rank_nrmse"]) == pytest.approx(np.mean(errors))
    assert float(first["low_rank_deviation"]) == pytest.approx(np.std(errors, ddof=1))
    assert Image.open(OUT / "table.png").width == 1000


@pytest.mark.parametrize("experiment", ["curves", "map-n", "map-m"])
def test_sweeps_succeed_when_clean_and_fail_when_ruined(mdlan, experiment):
    run = mdlan("synth", experiment, *SMALL, "-p", "0 1", "--trials", 1, "--method", "pssv", "--json")
    assert [(row["success_ratio"], row["nonzeros"]) for row in results(run)] == [(1, 0), (0, 600)]
    assert results(run)[0]["sparse_nrmse"] is None
    assert Image.open(OUT / f"{experiment}.png").format == "PNG"
    assert "data:image/png" in (OUT / "report.html").read_text()


def test_results_depend_on_the_seed_and_not_on_the_workers(mdlan):
    def figures(*options):
        run = mdlan(
            "synth", *SMALL, "-p", "0.1,0.6", "--trials", 2, "--method", "mdlan,fgsr", "--json", *options
        )
        return [row | {"cpu_seconds": 0} for row in results(run)]

    assert figures() == figures("--threads", 2) != figures("--seed", 1)


def test_saved_matrices_follow_the_recipe(mdlan):
    mdlan("synth", "-m", 90, "-n", 50, "--rank", 3, "-p", "10%", "--noise", "0,01", "--save", "arrays")
    with np.load(OUT / "matrices/90x50-rank3-p0.1-trial0.npz") as saved:
        assert (saved["format"], np.linalg.matrix_rank(saved["X0"]), np.count_nonzero(saved["E0"])) == (
            1,
            3,
            450,
        )
        assert np.std(saved["Y"] - saved["X0"] - saved["E0"]) == pytest.approx(0.01, rel=0.05)
        assert np.sum(saved["X0"] ** 2) / (3 * 50) == pytest.approx(25 / 3, rel=0.2)


@pytest.mark.parametrize(
    ("typed", "shares"),
    [
        ("0,1", [0.1]),
        ("2,5 %", [0.025]),
        ("0,05; 0,2", [0.05, 0.2]),
        ("0,05, 0,2", [0.05, 0.2]),
        ("[0.2, .05]", [0.05, 0.2]),
        ("0,0.2", [0, 0.2]),
        ("5%,20%", [0.05, 0.2]),
    ],
)
def test_ratios_as_people_type_them(mdlan, typed, shares):
    run = mdlan("synth", *SMALL, "--method", "rpca", "-p", typed, "--json")
    assert [row["corruption"] for row in results(run)] == shares


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rank", 101], "from 1 to 100, not 101"),
        (["--rank", 0], "from 1 to 100, not 0"),
        (["map-n", "--rank", 11], "4900 x 10 matrix"),
        (["-p", 5], "from 0 to 1, not 5"),
        (["-p", -0.1], "from 0 to 1"),
        (["-p", "nan"], "from 0 to 1"),
        (["-p", "half"], "'half' is not a number"),
        (["--noise", -1], "noise must be"),
        (["-m", 1], "at least 2 rows"),
        (["-m", "10,000"], "thousands separator"),
        (["-m", "4,900"], "thousands separator"),
        (["-m", "1e9"], "too large"),
        (["curves", "-n", "20,30"], "one value of --columns"),
        (["--method", "rpca,pca"], "no method 'pca'"),
        (["tabel"], "not one of"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(mdlan, arguments, message):
    run = mdlan("synth", *arguments)
    assert (run.code, message in run.err, OUT.exists()) == (2, True, False)
