"""What each special case is worth: switch it off, run a folder of clips or brackets again, and compare.

For clips, the figure is the change in F-measure. For brackets, which have no truth, it is the change of
colour in the part of the photograph that changes most, in CIELAB units, of which about two can be seen.
"""

import argparse
import multiprocessing
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from unittest import mock

import cv2
import numpy as np
from switches import SWITCHES
from video import labelled, opened

from mdlan_cli import merge_bracket, separate_background
from mdlan_cli.io.datasets.brackets import read_bracket
from mdlan_cli.io.pictures.frames import Skips
from mdlan_cli.parallel import set_thread_count

# The least change worth listing.
NOTABLE = {"background": 0.02, "hdr": 2.0}
# A change of colour is averaged over squares of this share of the photograph's longer side.
PART_SHARE = 1 / 50


def switched_off(task, name):
    """Leaves everything on if `name` is None."""
    stack = ExitStack()
    for target, replacement in SWITCHES[task].get(name, {}).items():
        stack.enter_context(mock.patch(f"mdlan_cli.{target}", replacement))
    return stack


def clip_changes(names, folder, place):
    sequence, clip, truth = list(labelled(folder))[place]
    frames = list(opened(sequence).read(range(clip.count)))

    def score(name):
        with switched_off("background", name):
            masks = separate_background(frames).masks
        return truth.score(masks.__getitem__).pooled.f_measure or 0.0

    usual = score(None)
    return [score(name) - usual for name in names]


def bracket_changes(names, keep, folder):
    frames = read_bracket([folder], slice(None), 1, False, Skips()).frames

    def photograph(name):
        with switched_off("hdr", name):
            picture = merge_bracket(frames).tonemapped()
        picture = np.broadcast_to(np.atleast_3d(picture), (*picture.shape[:2], 3))
        if keep:
            cv2.imwrite(str(keep / f"{folder.name} {name or 'usual'}.png"), picture[..., ::-1])
        return cv2.cvtColor(picture / np.float32(255), cv2.COLOR_RGB2Lab)

    usual = photograph(None)
    side = (max(round(PART_SHARE * max(usual.shape)), 1),) * 2
    return [cv2.blur(np.linalg.norm(photograph(name) - usual, axis=2), side).max() for name in names]


def one_core_each():
    set_thread_count(1)
    cv2.setNumThreads(1)
    warnings.simplefilter("ignore")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=SWITCHES)
    parser.add_argument("folder", type=Path, help="of labelled sequences, or of one folder for each bracket")
    parser.add_argument("switches", nargs="*", help="names from switches.py; all by default")
    parser.add_argument("--keep", type=Path, help="an existing folder for the photographs, to look at")
    given = parser.parse_args()
    names = given.switches or list(SWITCHES[given.task])
    if unknown := set(names) - set(SWITCHES[given.task]):
        parser.error(f"there is no switch {', '.join(sorted(unknown))}")
    if given.task == "hdr":
        items = sorted(path for path in given.folder.iterdir() if path.is_dir())
        job, titles = partial(bracket_changes, names, given.keep), [path.name for path in items]
    else:
        titles = [sequence.name for sequence, *_ in labelled(given.folder)]
        job, items = partial(clip_changes, names, given.folder), range(len(titles))
    with multiprocessing.get_context("spawn").Pool(initializer=one_core_each) as pool:
        changes = np.array(pool.map(job, items, chunksize=1))
    print("| switched off | mean | largest changes |\n|---|---|---|")
    for name, column in zip(names, changes.T, strict=True):
        largest = [at for at in np.argsort(-np.abs(column))[:4] if abs(column[at]) >= NOTABLE[given.task]]
        listed = ", ".join(f"{titles[at]} {column[at]:+.2f}" for at in largest)
        print(f"| {name} | {column.mean():+.3f} | {listed or 'none'} |")


if __name__ == "__main__":
    main()
