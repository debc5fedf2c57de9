"""Saved background models: a NumPy .npz file of plain arrays and one JSON header, with no pickle."""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ...errors import InputError
from ...solver.regions import Levels
from ...tasks.background.footage import Footage
from ...tasks.background.model import Model, Solution
from ..pictures.decoding import read_bytes
from ..pictures.pixels import dimensions
from .replacing import replacing

MODEL_FORMAT = 2
_KIND = "mdlan background model"
_HEADER_NAME = "header.json"
# Format 2 has a plane of noise for texture, and the key "tremor". Only earlier releases use them.
_TEXTURE, _TREMOR = 1, 0.035
_DEPTHS = {"uint8": "8-bit", "uint16": "16-bit", "float32": "float"}


def check_model_target(path: Path, option: str = "") -> None:
    """Refuse, before any work, a place that cannot take a model or holds something else."""
    name = f"{option} {path}" if option else path
    if os.path.lexists(path) and not _holds_model(path):
        raise InputError(f"{name} exists, and is not a model. Move it, or choose another name.")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {name}: {folder} is not a folder that you may write to.")


def write_model(path: Path, model: Model) -> None:
    header = {"kind": _KIND, "format": MODEL_FORMAT, "version": __version__, "dtype": model.dtype.name}
    header |= {"black": model.levels.black, "level": model.levels.step, "reach": model.smoothing_px}
    header |= {"shade": model.shade, "grain": model.noise_correlation_px, "tremor": _TREMOR}
    header |= {"shadow_gain": model.shadow_gain, "shaky": model.shaky}
    noise = np.insert(model.noise, _TEXTURE, model.noise[0], axis=0)
    arrays = {"atoms": model.atoms, "weights": model.weights, "noise": noise, "detail": model.detail}
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as target, zipfile.ZipFile(target, "w") as archive:
        # Entries made from a bare name carry a fixed date, so the same model gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_HEADER_NAME), json.dumps(header | {"fit": asdict(model.solution)}))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                    np.save(file, array.astype("<f4"), allow_pickle=False)


def read_model(path: Path) -> Model:
    data = read_bytes(path)
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            header = json.loads(archive[_HEADER_NAME])
            if header["kind"] == _KIND and header["format"] > MODEL_FORMAT:
                raise InputError(
                    f"{path} is a model of a newer mdlan, in format {header['format']}. Upgrade."
                )
            return _model(header, {name: archive[name] for name in archive if name != _HEADER_NAME})
    except (InputError, MemoryError):
        raise
    # Damage can raise errors of any kind, in the archive or in what it holds.
    except Exception as error:
        raise InputError(f"{path} is damaged, or is not a model. Make one with --save-model.") from error


def check_fits(model: Model, clip: Footage, path: Path) -> None:
    learned, given = description_of(model.shape, model.dtype), description_of(clip.shape, clip.dtype)
    if learned != given:
        raise InputError(
            f"The model {path} is for frames of {learned}, but these are {given}. "
            "Use the --scale and --gray that it was made with, or make a new model."
        )


def description_of(shape: tuple[int, ...], dtype: np.dtype) -> str:
    return f"{dimensions(shape)} in {_DEPTHS[dtype.name]} {'colour' if len(shape) == 3 else 'grey'}"


def _holds_model(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return bool(json.loads(archive.read(_HEADER_NAME))["kind"] == _KIND)
    except Exception:
        return False


def _from_format_1(
    header: dict[str, Any], arrays: dict[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """That format had no pooled noise, and left to the program the scales that are now measured."""
    atoms, noise = arrays["atoms"], arrays["noise"]
    scene = np.abs(np.tensordot(arrays["weights"].mean(axis=0), atoms, 1)).reshape(*noise.shape[1:], -1)
    least = 1.2**2 + (0.02 * (scene.mean(axis=2) + 8)) ** 2
    reach = max(float(np.hypot(*atoms.shape[1:3])) / 150, 0.8)
    if noise.min() < 0:
        raise ValueError("a variance is negative")
    return header | {"black": 0, "reach": reach, "shade": 255, "grain": 5}, arrays | {
        "noise": np.insert(noise, 2, noise[0], axis=0) + least
    }


def _model(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Model:
    fit = header["fit"]
    lengths = {int(rank): float(nats) for rank, nats in fit["code_lengths"].items()}
    if header["format"] == 1:
        header, arrays = _from_format_1(header, arrays)
    model = Model(
        atoms=arrays["atoms"],
        weights=arrays["weights"],
        noise=np.delete(arrays["noise"], _TEXTURE, axis=0),
        detail=arrays.get("detail"),
        shadow_gain=float(header["shadow_gain"]),
        shaky=bool(header["shaky"]),
        shade=float(header["shade"]),
        noise_correlation_px=float(header["grain"]),
        smoothing_px=float(header["reach"]),
        levels=Levels(float(header["black"]), float(header["level"])),
        shape=arrays["detail"].shape if "detail" in arrays else arrays["atoms"].shape[1:],
        working=arrays["atoms"].shape[1:3],
        dtype=np.dtype(header["dtype"]),
        solution=Solution(
            str(fit["method"]), int(fit["rank"]), lengths, bool(fit["converged"]), int(fit["n_iter"])
        ),
    )
    rank, rows, columns, *channels = model.atoms.shape
    sound = (
        header["kind"] == _KIND
        and all(array.dtype == np.float32 and np.isfinite(array).all() for array in arrays.values())
        and channels in ([], [3])
        and list(model.shape[2:]) == channels
        and len(model.weights) > 0
        and model.weights.shape[1:] == (rank,)
        and model.noise.shape == (2 + len(channels), rows, columns)
        and model.noise.min() > 0
        and np.isfinite(list(lengths.values())).all()
        and model.dtype.name in _DEPTHS
        and 0 < model.levels.step < np.inf
        and np.isfinite(model.levels.black)
        and 0 <= model.shade < np.inf
        and 1 <= model.noise_correlation_px < np.inf
        and 0 < model.smoothing_px < 100
        and 0 <= model.shadow_gain < 1
    )
    if not sound:
        raise ValueError("its parts do not agree")
    return model
