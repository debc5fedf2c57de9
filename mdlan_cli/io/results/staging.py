"""The hidden folder in which a result is written, and its swap with the earlier one, which can be undone."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Self

from .manifest import MANIFEST_NAME, Manifest, is_as_written, manifest_bytes, written_files

REPORT_NAME = "report.json"
_PREFIX = ".mdlan-staging-"


class Staging:
    """`new` holds the result to come, and `old` takes the earlier one during the swap.

    Each has a manifest of its own from just before the swap, so that another process can undo it.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._folder = path, path.parent
        self.new, self._old = path / "new", path / "old"

    @classmethod
    def create(cls, folder: Path) -> Self:
        return cls(Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder)))

    @classmethod
    def left_in(cls, folder: Path) -> list[Self]:
        """Another user's are private, and are left to them."""
        return [cls(path) for path in folder.glob(f"{_PREFIX}*") if os.access(path, os.W_OK)]

    def swap(self, earlier: Manifest, new: Manifest) -> None:
        """The report leaves first and arrives last, so that it is never beside a partial result."""
        for place, manifest in ((self._old, earlier), (self.new, new)):
            place.mkdir(exist_ok=True)
            (place / MANIFEST_NAME).write_bytes(manifest_bytes(manifest))
        # Written now, since the disk may be full by the time that it is needed.
        (self._path / "final").write_bytes(manifest_bytes(new))
        # Both results are on record while they are mixed, so that neither is taken for the user's files.
        both = {name: earlier.get(name, []) + new.get(name, []) for name in earlier | new}
        (self._path / "mixed").write_bytes(manifest_bytes(both))
        (self._path / "mixed").replace(self._folder / MANIFEST_NAME)
        _move(_report_first(earlier), self._folder, self._old)
        _move(_report_first(new)[::-1], self.new, self._folder)
        (self._path / "final").replace(self._folder / MANIFEST_NAME)
        _remove_empty_parents(self._folder, earlier)

    def clear(self) -> None:
        """Undo a swap that was begun and not finished, then remove the staging folder."""
        if (self._path / "final").exists() and not (self._path / "mixed").exists():
            new = written_files(self.new)
            if any(os.path.lexists(self.new / name) for name in new):
                self._undo(new)
            (self._path / "final").unlink()
        shutil.rmtree(self._path, ignore_errors=True)

    def _undo(self, new: Manifest) -> None:
        arrived = [
            name
            for name in _report_first(new)
            if not os.path.lexists(self.new / name) and is_as_written(self._folder / name, new[name])
        ]
        _move(arrived, self._folder, self.new)
        earlier = written_files(self._old)
        gone = [
            name
            for name in _report_first(earlier)[::-1]
            if os.path.lexists(self._old / name) and not os.path.lexists(self._folder / name)
        ]
        _move(gone, self._old, self._folder)
        _remove_empty_parents(self._folder, new)
        if earlier:
            (self._old / MANIFEST_NAME).replace(self._folder / MANIFEST_NAME)
        elif written_files(self._folder) == new:
            (self._folder / MANIFEST_NAME).unlink()


def parents(names: Iterable[str]) -> list[PurePosixPath]:
    """The subfolders that these names lie in, deepest first."""
    direct = map(PurePosixPath, {name.rpartition("/")[0] for name in names})
    return sorted({part for path in direct for part in (path, *path.parents) if part.name}, reverse=True)


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _remove_empty_parents(folder: Path, names: Iterable[str]) -> None:
    remove_if_empty(folder / parent for parent in parents(names))


def _report_first(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name != REPORT_NAME)


def _move(names: list[str], source: Path, target: Path) -> None:
    for parent in parents(names):
        (target / parent).mkdir(parents=True, exist_ok=True)
    for name in names:
        try:
            os.rename(f"{source}/{name}", f"{target}/{name}")  # noqa: PTH104
        except OSError as error:
            if error.errno != errno.EXDEV:
                raise
            _move_between_disks(source / name, target / name)


def _move_between_disks(source: Path, target: Path) -> None:
    """A subfolder may be a link to another disk."""
    try:
        shutil.copy2(source, target)
    except OSError:
        target.unlink(missing_ok=True)
        raise
    source.unlink()
