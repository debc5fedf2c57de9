"""Each place of a picture taken from one of several candidates, by the shortest description.

A place costs what its candidate costs there, and a seam costs what the two candidates differ by. The
search is by expansion moves (Boykov, Veksler and Zabih 2001), each of which is a minimum cut. Where
no seam may cross a disagreement, as in a bracket, the move is `regions_won`.
"""

import cv2
import numpy as np

# The cut is found by primal-dual steps (Chambolle and Pock 2011), each of which carries news one place on.
# SciPy's exact maximum flow does barely better, and takes longer to import than these take to run.
STEPS_A_PLACE = 2
# For costs of about a nat a place.
STEP_RATIO = 0.4
# The longest stable step for the flows: one over the squared norm of a grid's gradient.
FLOW_STEP = np.float32(1 / 8)
# A place's share in the cut may still go either way while it is this far from both 0 and 1.
UNDECIDED = 0.1
# A cut that has won next to nothing after a multiple of this many steps is given up.
PATIENCE = 12


def shortest_labels(costs: np.ndarray, seams: np.ndarray, rounds: int = 1) -> np.ndarray:
    """(rows, columns) of candidates.

    `costs` is (candidates, rows, columns). `seams` is (candidates, candidates, rows, columns) and symmetric;
    a seam between two places costs the sum of theirs.
    """
    first, *others = np.argsort(costs.sum(axis=(1, 2)), kind="stable").tolist()
    count, rows, columns = costs.shape
    costs, seams = costs.reshape(count, -1), seams.reshape(count, count, -1)
    places, labels = np.arange(rows * columns), np.full(rows * columns, first)
    for rival in [*others, first] * rounds:
        savings, borders = costs[labels, places] - costs[rival], []
        for step in (1, columns):
            one, other = places[:-step], places[step:]
            joined = (other % columns > 0) | (step == columns)
            neither, only_other, only_one = (
                (seams[this, that, one] + seams[this, that, other]) * joined
                for this, that in ((labels[one], labels[other]), (labels[one], rival), (rival, labels[other]))
            )
            savings[:-step] -= (only_one - only_other - neither) / 2
            savings[step:] -= (only_other - only_one - neither) / 2
            borders.append(np.maximum(only_one + only_other - neither, 0) / 2)
        # The cut is found by local steps, so it starts from the regions that are better taken whole.
        differing = (seams[labels, rival, places] > 0).reshape(rows, columns)
        disputed = cv2.dilate(differing.view(np.uint8), np.ones((3, 3))) > 0
        start = regions_won(disputed, savings[disputed.ravel()]).ravel()
        labels[minimum_cut(savings, borders[0], borders[1], columns, start)] = rival
    return labels.reshape(rows, columns)


def regions_won(disputed: np.ndarray, savings: np.ndarray, handicaps: np.ndarray | None = None) -> np.ndarray:
    """The connected regions of `disputed` whose pixels' `savings` add up to a gain.

    A region's `handicaps` count against it if they add up to a loss, but never for it.
    """
    count, labels = cv2.connectedComponents(disputed.view(np.uint8))
    owners = labels[disputed]
    bar = 0 if handicaps is None else np.maximum(np.bincount(owners, handicaps, count), 0)
    return (np.bincount(owners, savings, count) > bar)[np.asarray(labels, np.int32)]


def minimum_cut(
    savings: np.ndarray, across: np.ndarray, down: np.ndarray, columns: int, start: np.ndarray
) -> np.ndarray:
    """The places of a flattened grid that save the most, less what the borders around them cost."""
    share = start.astype(np.float32)
    ahead = FLOW_STEP * share
    pull = np.float32(STEP_RATIO / 4) * savings
    flows = [
        (step, np.zeros(len(border), np.float32), limit := np.float32(STEP_RATIO / 4) * border, -limit)
        for step, border in ((1, across), (columns, down))
    ]
    for count in range(round(STEPS_A_PLACE * (columns + len(savings) / columns) / 2)):
        if count % PATIENCE == PATIENCE - 1 and share.max() < UNDECIDED:
            break
        moved = share + pull
        for step, flow, most, least in flows:
            flow += ahead[step:]
            flow -= ahead[:-step]
            np.maximum(np.minimum(flow, most, out=flow), least, out=flow)
            moved[:-step] += flow
            moved[step:] -= flow
        np.maximum(np.minimum(moved, 1, out=moved), 0, out=moved)
        ahead, share = (2 * moved - share) * FLOW_STEP, moved
    cuts = [*(share > level for level in (1, 1 - UNDECIDED, 0.5, UNDECIDED)), start]
    return max(
        cuts,
        key=lambda cut: (
            savings @ cut - across @ (cut[1:] != cut[:-1]) - down @ (cut[columns:] != cut[:-columns])
        ),
    )
