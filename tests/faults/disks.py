"""A small disk in memory, mounted where only the test's own processes see it."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from hivfit_cli.stack.broker import private_folder
from tests.faults.servers import lacking, unprivileged
from tests.support.processes import ROOT, started

MEGABYTES = 24


@dataclass(frozen=True)
class Disk:
    folder: Path
    holder: int
    options: dict

    def inside(self, *command, cwd: Path = ROOT) -> list[str]:
        """The command, made to see the disk at `folder`."""
        enter = ["nsenter", f"--target={self.holder}", "--user", "--mount", f"--wd={cwd}"]
        return [*enter, "--preserve-credentials", *map(str, command)]

    @property
    def from_outside(self) -> Path:
        return Path(f"/proc/{self.holder}/root{self.folder}")

    def run(self, *command, check: bool = True) -> None:
        words = self.inside(*command, cwd=Path("/"))
        subprocess.run(words, check=check, **self.options)

    def fill(self) -> None:
        target = [f"of={self.folder}/filler", "oflag=append", "conv=notrunc"]
        self.run("dd", "if=/dev/zero", *target, "bs=1M", f"count={MEGABYTES}", check=False)

    def free(self) -> None:
        self.run("rm", self.folder / "filler")


@contextmanager
def small_disk(*, for_postgresql: bool = False) -> Iterator[Disk]:
    if not (shutil.which("unshare") and shutil.which("nsenter")):
        lacking("unshare and nsenter, of Linux, are not installed")
    with ExitStack() as held:
        folder = private_folder()
        held.callback(shutil.rmtree, folder)
        options = unprivileged(folder) if for_postgresql else {}
        script = f"mount -t tmpfs -o size={MEGABYTES}m,mode=700 small {folder} && echo ok && cat"
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script]
        holder = held.enter_context(started(command, stdin=subprocess.PIPE, **options))
        if holder.stdout.readline() != "ok\n":
            lacking("this user may not mount a tmpfs in a namespace of its own")
        yield Disk(folder, holder.pid, options)
