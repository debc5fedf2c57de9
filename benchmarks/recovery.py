"""How often each solver recovers a planted matrix, and its rank, without being told it."""

import sys
import warnings
from pathlib import Path

from measure import print_header, print_row

from mdlan_cli import decompose

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from scenes import planted, relative_error

TRIALS = 20
METHODS = ("mdlan", "mdlan-admm")
CASES = (
    *((108, 100, 4, corruption) for corruption in (0.05, 0.4, 0.5, 0.65, 0.7, 0.75, 0.8, 0.82, 0.85)),
    (4900, 15, 3, 0.2),
    (4900, 10, 2, 0.1),
)


def outcome(method, case):
    errors = []
    for seed in range(TRIALS):
        low_rank, sparse = planted(*case, seed)
        result = decompose(low_rank + sparse, method=method)
        errors.append(relative_error(result.low_rank, low_rank) if result.rank == case[2] else 1)
    return [sum(error < tolerance for error in errors) for tolerance in (1e-2, 1e-6)]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Most entries|No low-rank")
    print_header(
        "size",
        "rank",
        "corrupted",
        *(f"{method} {kind}" for method in METHODS for kind in ("close", "exact")),
    )
    for case in CASES:
        counts = [count for method in METHODS for count in outcome(method, case)]
        print_row(f"{case[0]} x {case[1]}", case[2], f"{case[3]:.0%}", *counts)
