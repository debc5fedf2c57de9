"""Tables: the fill error beside IterativeImputer and the median, and how the cost grows with the rows."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from measure import in_fresh_process, print_header, print_row, timed

from mdlan_cli import decompose
from mdlan_cli.io.tables.matrices import read_matrix
from mdlan_cli.io.tables.sheets import Hints

TRIALS = 3
HIDDEN, MOVED = 0.1, 0.02
ROWS, COLUMNS, RANK = (100_000, 1_000_000), 50, 3


def real_tables(folder):
    if folder:
        paths = sorted(folder.glob("*.csv"))
        return {path.stem: read_matrix(path, None, Hints()).values for path in paths}
    from sklearn import datasets

    names = ("breast_cancer", "diabetes", "digits", "iris", "wine")
    return {name: getattr(datasets, f"load_{name}")().data for name in names}


def imputed(table):
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    return IterativeImputer(random_state=0, keep_empty_features=True).fit_transform(table)


def trial(table, seed, moved_share):
    """The fill errors of mdlan, IterativeImputer and the median, and mdlan's F-measure for the outliers."""
    rng, deviations = np.random.default_rng(seed), np.nanstd(table, axis=0)
    draws = np.where(np.isfinite(table) & (deviations > 0), rng.random(table.shape), 1)
    hidden, moved = draws < HIDDEN, (draws >= HIDDEN) & (draws < HIDDEN + moved_share)
    shifts = rng.uniform(4, 8, table.shape) * rng.choice([-1, 1], table.shape) * deviations
    given = np.where(hidden, np.nan, table + moved * shifts)
    result = decompose(given)
    scales = np.broadcast_to(deviations, table.shape)[hidden]
    fills = result.expected, imputed(given), np.nanmedian(given, axis=0)
    errors = [np.sqrt(np.mean(((fill - table)[hidden] / scales) ** 2)) for fill in fills]
    flagged = result.sparse != 0
    return *errors, 2 * (flagged & moved).sum() / max(flagged.sum() + moved.sum(), 1)


def cost(rows):
    """A planted table in mixed units, made in pieces so that making it adds nothing to the peak memory."""
    rng = np.random.default_rng(0)
    atoms, units = rng.normal(size=(RANK, COLUMNS)), 10 ** rng.uniform(-2, 2, COLUMNS)
    offsets, table = rng.uniform(0, 20, COLUMNS), np.empty((rows, COLUMNS))
    for piece in np.array_split(table, rows // 10_000):
        draws = rng.random(piece.shape)
        values = rng.normal(size=(len(piece), RANK)) @ atoms + rng.normal(offsets, 0.1, piece.shape)
        piece[:] = np.where(draws < HIDDEN, np.nan, (values + 10 * (draws > 1 - MOVED)) * units)
    seconds, peak, result = timed(lambda: decompose(table))
    return result.rank, f"{seconds:.1f}", f"{peak:.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tables", type=Path, help="a folder of CSV files, in place of scikit-learn's tables"
    )
    parser.add_argument("--only", choices=("fills", "cost"))
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", r"\[IterativeImputer\] Early stopping")
    if arguments.only != "cost":
        methods = "mdlan", "IterativeImputer", "median"
        print_header("table", "size", *methods, *(f"{name}, with outliers" for name in methods), "outlier F")
        figures = []
        for name, table in real_tables(arguments.tables).items():
            clean, spoiled = (
                np.mean([trial(table, seed, share) for seed in range(TRIALS)], axis=0) for share in (0, MOVED)
            )
            figures.append([*clean[:-1], *spoiled])
            print_row(name, "{} x {}".format(*table.shape), *(f"{figure:.2f}" for figure in figures[-1]))
        print_row("mean", "", *(f"{figure:.2f}" for figure in np.mean(figures, axis=0)))
    if arguments.only != "fills":
        print_header("size", "rank", "seconds", "peak MB")
        for rows in ROWS:
            print_row(f"{rows:,} x {COLUMNS}", *in_fresh_process(cost, rows))
