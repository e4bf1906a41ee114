"""Handing over a finished job: its files, its tables and its warnings."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from hivfit_cli.arguments.common import JSON, NOTES, OUTPUT, REPORT, STRICT
from hivfit_cli.arguments.flags import Flag, Given, value_of
from hivfit_cli.backends.protocol import Backend, Group
from hivfit_cli.client import Json
from hivfit_cli.exits import CommandError, ExitCode
from hivfit_cli.output import files
from hivfit_cli.output.advice import in_flags
from hivfit_cli.output.printing import (
    print_json,
    print_sentences,
    print_table,
    print_warnings,
    severity,
    wrapped,
)
from hivfit_cli.terminal import note

_SUFFIXES: dict[Group, list[str]] = {"tables": ["csv"], "plots": ["svg", "png"]}


@contextmanager
def rescued(job: Json, needed: bool = True) -> Iterator[None]:
    """If the block fails, keep the job in a file. A reader that has seen enough is no failure."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        if needed and not isinstance(error, BrokenPipeError):
            _keep(job)
        raise


def _keep(job: Json) -> None:
    if file := files.rescue(job):
        note(f"The result of the {job['kind']} is kept in {file}")
    else:
        print_json(job)


@dataclass(frozen=True)
class Delivery:
    report: Path | None = None
    folder: Path | None = None
    as_json: bool = False
    strict: bool = False
    with_notes: bool = False
    flags: Sequence[Flag] = ()
    """Those that advice may name."""
    is_part: bool = False
    openings: list[str] = field(default_factory=list)
    warnings: list[Json] = field(default_factory=list)
    """All that the run has shown so far."""
    failures: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, given: Given, flags: Sequence[Flag] = ()) -> "Delivery":
        """Refuses places that cannot be written, before there is anything to lose."""
        report, folder = value_of(given, REPORT), value_of(given, OUTPUT)
        if folder:
            files.check_folder(folder)
        if report:
            files.check_report(report, folder)
        return cls(report, folder, JSON in given, STRICT in given, NOTES in given, flags)

    def part(self, name: str) -> "Delivery":
        """For a job on the way to the one asked for. Warnings and failures are shared."""
        return replace(self, report=None, folder=self.folder and self.folder / name, is_part=True)

    def deliver(self, backend: Backend, job: Json) -> None:
        """The verdict and the serious warnings come before the tables, and the others after."""
        # What a fit on the way has said is not said again by the analysis that carries it on.
        said = {one["message"] for one in self.warnings}
        fresh = [one for one in job["result"]["warnings"] if _bare(one, said) not in said]
        self.warnings.extend(fresh)
        serious, cautions, notes = (
            [one for one in fresh if severity(one) == level]
            for level in ("serious", "caution", "note")
        )
        wording = partial(in_flags, flags=self.flags, fields=job.get("request") or ())
        # Files first: a pager that is closed ends the command as it prints.
        written = self.save(backend, job)
        try:
            with rescued(job):
                if not self.as_json:
                    self._open(job["result"])
                print_warnings(serious, wording)
                serious = []
                if not self.as_json:
                    print_summary(backend, job)
                elif not self.is_part:
                    print_json(job)
        finally:
            if cautions or notes:
                note("")
            print_warnings(serious + cautions + (notes if self.with_notes else []), wording)
            if notes and not self.with_notes:
                note(wrapped(_folded(notes, self.flags)), "dim")
            for line in written:
                note(line)

    def _open(self, result: Json) -> None:
        opening = result.get("verdict") or next(iter(result.get("summary", ())), None)
        if opening and opening not in self.openings:
            self.openings.append(opening)
            print_sentences([opening])

    def save(self, backend: Backend, job: Json) -> list[str]:
        """Lines that say what was written. One failure does not stop the other file."""
        written, earlier = [], len(self.failures)
        with rescued(job):
            if self.folder:
                with self._attempt(self.folder):
                    count = _save_folder(backend, job, self.folder)
                    written.append(f"Wrote {count} files to {self.folder}")
            if self.report:
                with self._attempt(self.report):
                    self.report.write_bytes(backend.report(job["id"]))
                    written.append(f"The report is in {self.report}")
        if len(self.failures) > earlier:
            _keep(job)
        return written

    @contextmanager
    def _attempt(self, place: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failures.append(f"Cannot write {error.filename or place}: {error.strerror}.")
        except CommandError as error:
            self.failures.append(f"Cannot write {place}: {error}")

    def finish(self) -> None:
        if self.failures:
            raise CommandError(ExitCode.NOT_SAVED, "\n".join(self.failures))
        if self.strict and self.warnings:
            raise CommandError(ExitCode.WARNED, "There are warnings, and --strict is set.")


def _bare(warning: Json, said: Collection[str]) -> str:
    """Without the name of the model that a forecast puts before a fit's warning."""
    message: str = warning["message"]
    return message if message in said else message.partition(": ")[2]


def _folded(notes: list[Json], flags: Sequence[Flag]) -> str:
    codes = ", ".join(dict.fromkeys(one["code"] for one in notes))
    where = "Add --notes to read" if NOTES in flags else "The report has"
    return f"{len(notes)} note{'s' * (len(notes) > 1)} not shown ({codes}). {where} them."


def print_summary(backend: Backend, job: Json) -> None:
    print_sentences(job["result"].get("summary", ())[1:])
    for item in backend.outputs(job["id"], "tables"):
        if item["summary"]:
            table = backend.table(job["id"], item["name"])
            print_table(table["title"], table["columns"], table["rows"])


def _save_folder(backend: Backend, job: Json, folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "job.json").write_bytes(files.job_bytes(job))
    count = 1
    for group, suffixes in _SUFFIXES.items():
        names = [item["name"] for item in backend.outputs(job["id"], group)]
        for name, stem in zip(names, files.file_stems(names), strict=True):
            for suffix in suffixes:
                content = backend.file(job["id"], group, name, suffix)
                (folder / f"{stem}.{suffix}").write_bytes(content)
                count += 1
    return count
