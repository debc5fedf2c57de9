"""`mdlan hdr`: find the brackets among the pictures, and give each its result."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..imaging import resized, size_within, spread
from ..io.datasets.brackets import bracket_files, without_twins
from ..io.datasets.shoots import Shoot, split_shoot
from ..io.results.folder import ResultFolder, Subfolder
from ..report.page import Page
from ..report.record import new_report
from ..report.shoot import bracket_entry, gallery_entry, shoot_table
from ..tasks.hdr.api import check_tone
from ..tasks.hdr.shoots import Sample, Series
from . import bracket, outputs
from .bracket import Request
from .monitor import Monitor, Summary, unshown
from .settings import Common

# What brackets share is measured on this many of them, at this size.
SURVEY_BRACKETS, SURVEY_PIXELS = 12, 400_000


def run(
    sources: Sequence[Path],
    request: Request,
    common: Common,
    monitor: Monitor,
    series_text: str | None = None,
) -> Summary:
    check_tone(request.brightness, request.strength)
    with monitor.stage("Grouping"):
        shoot = find_brackets(bracket_files(sources), request, common.frames)
    if not shoot.is_one_bracket:
        common = replace(common, frames=slice(None))
        sources = next(iter(shoot.brackets.values()))
    monitor.warn(*shoot.notes)
    if len(shoot.brackets) > 1:
        return _run_shoot(shoot, request, common, monitor)

    shots = bracket.read(sources, common, monitor)
    names = outputs.planned_names(shots.stems, shots.frames[0].dtype, common.save)
    with ResultFolder(common.out, shots.files + shoot.strays, [*request.files.values(), *names]) as folder:
        series = Series.from_text(series_text) if series_text else None
        page = bracket.write(folder, shots, request, common, monitor, series)
    files = request.files | {"Report": outputs.PAGE_NAME}
    closing = {"Time": f"{page.report['seconds']:.1f} s"} | {
        label: str(common.out / name) for label, name in files.items()
    }
    strays = {"Strays": ", ".join(path.name for path in shoot.strays)} if shoot.strays else {}
    return Summary(page.report, page.facts | strays | closing, page.table)


def find_brackets(files: list[Path], request: Request, selection: slice) -> Shoot:
    """An exposure for every picture says that they are one bracket."""
    chosen = without_twins(files)[0][selection]
    if not request.split or len(request.exposures or ()) >= len(chosen):
        return Shoot({"": chosen})
    return split_shoot(files, selection)


def survey(
    brackets: Sequence[list[Path]], request: Request, common: Common, monitor: Monitor
) -> Series | None:
    """What the brackets are to share, or None if none can be merged. Each tells its own faults later."""
    samples, silent = [], Monitor(unshown, lambda message: None)
    request, common = replace(request, reference=None), replace(common, method="mdlan", rank=None)
    chosen = spread(len(brackets), SURVEY_BRACKETS)
    with monitor.stage("Matching", len(chosen)) as update:
        for index in chosen:
            with suppress(InputError):
                shots = bracket.read(brackets[index], common, silent)
                size = size_within(shots.frames[0].shape, SURVEY_PIXELS)
                shots = replace(shots, frames=[resized(frame, *size) for frame in shots.frames])
                merge = bracket.merged(shots, request, common, silent, None)
                samples.append(Sample.of(merge, bracket.exposures_of(shots, request)))
            update()
    if any(sample.stated_level is None for sample in samples):
        monitor.warn(bracket.UNKNOWN_EXPOSURES)
    return Series.of(samples) if samples else None


def _run_shoot(shoot: Shoot, request: Request, common: Common, monitor: Monitor) -> Summary:
    """A bracket that cannot be merged is listed with the cause, and the others go on."""
    files = [path for paths in shoot.brackets.values() for path in paths]
    references = _references(request.reference, shoot)
    planned = [
        f"{name}/{file}" for name in shoot.brackets for file in (*request.files.values(), outputs.PAGE_NAME)
    ]
    entries, gallery = [], []
    with ResultFolder(common.out, files + shoot.strays, [outputs.PAGE_NAME, *planned]) as folder:
        series = survey(list(shoot.brackets.values()), request, common, monitor) if request.match else None
        with monitor.stage("Brackets", len(shoot.brackets)) as update:
            for name, paths in shoot.brackets.items():
                part, its_request = monitor.part(name), replace(request, reference=references[name])
                try:
                    shots = bracket.read(paths, common, part)
                    page = bracket.write(Subfolder(folder, name), shots, its_request, common, part, series)
                except InputError as error:
                    part.warn(f"failed. {error}")
                    entries.append(bracket_entry(name, paths, str(error)))
                else:
                    entries.append(bracket_entry(name, paths, page.report))
                    gallery.append(gallery_entry(name, page, outputs.PAGE_NAME))
                update()
        if not gallery:
            raise InputError(f"None of the {len(entries)} brackets could be merged. {entries[0]['error']}")
        report = new_report("hdr", files) | {"brackets": entries, "strays": list(map(str, shoot.strays))}
        report |= {"matched": bool(series)} | monitor.closing_entries()
        facts = {"Brackets": str(len(entries))} | ({"Strays": str(len(shoot.strays))} if shoot.strays else {})
        table = shoot_table(report)
        outputs.write_reports(folder, Page(report, facts, table=table, gallery=gallery))
    closing = {"Time": f"{report['seconds']:.1f} s", "Report": str(common.out / outputs.PAGE_NAME)}
    return Summary(report, facts | closing, table)


def _references(reference: str | None, shoot: Shoot) -> dict[str, str | None]:
    """A number holds for every bracket, and a file's name for its own."""
    if reference is None or reference.strip().isdecimal():
        return dict.fromkeys(shoot.brackets, reference)
    found = {
        name: reference if any(bracket.is_named(path, reference) for path in paths) else None
        for name, paths in shoot.brackets.items()
    }
    if not any(found.values()):
        raise InputError(
            f"--reference {reference} is in no bracket. Give a position from 0, or a file's name."
        )
    return found
