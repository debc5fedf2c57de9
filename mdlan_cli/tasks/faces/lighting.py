"""The matte face under each picture's light, and the regions that depart from it.

A matte surface under a distant light has rank three, and ambient light adds one. So few
atoms cannot follow a cast shadow, which makes them the judge of what is one. Where they turn negative,
the surface faces away from the light: that is shading, and stays.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...solver.problem import product
from ...solver.regression import cauchy_weights
from ...solver.result import History
from ..stacks import Progress
from .atoms import Atoms, solved
from .evidence import Evidence, error_sizes
from .face_set import ERROR_FLOOR, WELL_LIT_QUANTILE

# Three atoms for the lamps, and one for ambient light.
MATTE_RANK = 4
# Each atom needs this many pictures, or it could follow a single picture's shadow.
PICTURES_AN_ATOM = 2
# So many pictures tell the face's own detail from what any one of them adds.
ENOUGH_PICTURES = MATTE_RANK * PICTURES_AN_ATOM
# The regions are found this many times,
ROUNDS = 8
# and the atoms are refitted this many times to any one set of weights or regions.
SWEEPS = 2
# In a picture's brightness: the residual at which a pixel's robust weight is halved.
WIDTH = 0.1
# The variance of a lit pixel about the matte model, which sets the atoms' ridge.
MATTE_VARIANCE = 0.003
# Below this share of its usual light, a pixel says nothing of the surface,
UNLIT = 0.15
# and above this share it has its full say.
LIT = 0.35
# The errors have heavy tails, so their deviation is taken to be this many median residuals.
MEDIANS_A_DEVIATION = 3.0
# However clean the pictures, a face is not matte to within less than this share of `error_sizes`.
LEAST_ERROR_FACTOR = 0.4


@dataclass(frozen=True)
class Lighting:
    """`weights` fit the atoms to a pixel; `shadows` and `highlights` are log odds; `length` is in nats."""

    atoms: Atoms
    weights: np.ndarray
    shadows: np.ndarray
    highlights: np.ndarray
    length: float


@dataclass(frozen=True)
class _Scene:
    """Grey stacks. `litness` runs from 0 for a dark pixel to 1; `ceilings` is where each picture clips."""

    light: np.ndarray
    trust: np.ndarray
    usual: np.ndarray
    litness: np.ndarray
    ceilings: np.ndarray
    blank: np.ndarray


def find_lighting(
    light: np.ndarray, trust: np.ndarray, ceilings: np.ndarray, blank: np.ndarray, progress: Progress
) -> Lighting:
    """The matte model of the rank that describes these grey pictures shortest, regions included."""
    usual = np.quantile(light[~blank], WELL_LIT_QUANTILE, axis=0).astype(np.float32)
    litness = np.clip((light / (usual + ERROR_FLOOR) - UNLIT) / (LIT - UNLIT), 0, 1)
    scene = _Scene(light, trust, usual, litness, ceilings[:, None, None], blank[:, None, None])
    most = max(min(int(np.count_nonzero(~blank)) // PICTURES_AN_ATOM, MATTE_RANK, usual.size), 1)
    best = _fitted(scene, most)
    for rank in range(most - 1, 0, -1):
        progress(1 - rank / most)
        fewer = _fitted(scene, rank)
        if fewer.length >= best.length:
            break
        best = fewer
    return best


def _fitted(scene: _Scene, rank: int) -> Lighting:
    """Start from the core's robust fit, then find the regions and refit without them, in turn."""
    light, trust = scene.light, scene.trust
    start = solved(light, (trust > 0.5) & ~scene.blank, rank, History())
    belief = cauchy_weights(light - product(start.right, start.left).reshape(light.shape), WIDTH, trust)
    atoms = Atoms.along(start, light).with_left_for(light, belief.astype(np.float32), MATTE_VARIANCE)
    matte = atoms.stack(light.shape)
    # Shadows outnumber highlights, so where the pictures disagree, the brighter ones get the first word.
    for _ in range(SWEEPS):
        belief = cauchy_weights(np.minimum(light - matte, 0), WIDTH, trust)
        atoms = atoms.with_left_for(light, belief, MATTE_VARIANCE)
        matte = atoms.stack(light.shape)
    belief = belief.astype(np.float32)
    for _ in range(ROUNDS):
        for _ in range(SWEEPS):
            # A dark pixel only bounds the model from above, and a clipped one from below.
            binding = np.where(matte < light, scene.litness > 0.5, light < scene.ceilings - ERROR_FLOOR)
            # Shadows keep a say in where the light stands, or a picture's dark side could pass for one.
            say = np.maximum(belief, cauchy_weights(light - matte, WIDTH, trust))
            atoms = atoms.with_right_for(light, say * binding)
            weights = belief * scene.litness * binding
            atoms = atoms.with_left_for(light, weights, MATTE_VARIANCE)
            matte = atoms.stack(light.shape)
        evidence = _evidence(scene, matte, weights)
        shadows, highlights = evidence.regions(trust)
        belief = expit(-np.maximum(shadows, highlights)) * trust
        belief /= 1 + (evidence.scores / np.where(evidence.scores < 0, np.float32(2), np.float32(4))) ** 2
    length = evidence.length(shadows > 0, highlights > 0, trust) + _atom_length(atoms, evidence)
    return Lighting(atoms, weights, shadows, highlights, length)


def _evidence(scene: _Scene, matte: np.ndarray, weights: np.ndarray) -> Evidence:
    expected = np.clip(matte, 0, scene.ceilings)
    sizes = error_sizes(expected)
    misses = (np.abs(scene.light - expected) / sizes)[weights > 0.5]
    factor = max(MEDIANS_A_DEVIATION * float(np.median(misses)), LEAST_ERROR_FACTOR) if misses.size else 1.0
    return Evidence.of(scene.light, expected, sizes * factor, scene.usual)


def _atom_length(atoms: Atoms, evidence: Evidence) -> float:
    """Each pixel's coefficients, coded as Gaussians at the precision that its noise warrants."""
    precision = np.mean(evidence.deviations**-2, axis=0).reshape(-1, 1)
    return float(
        (np.log1p(precision * atoms.powers) + atoms.left**2 / atoms.powers).sum(dtype=np.float64) / 2
    )
