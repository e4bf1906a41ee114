"""The real worker, with a gate before each chunk: `python -m tests.faults.gated_worker DIR N`.

The gate lets a test strike while jobs are certain to be half done. It changes no number.
"""

import os
import signal
import sys
import time
from dataclasses import dataclass
from pathlib import Path

POISON_SEED = 666
"""A fit with this seed kills each process that runs its first chunk."""


@dataclass(frozen=True)
class Gate:
    folder: Path

    def close(self) -> None:
        (self.folder / "closed").touch()

    def open(self) -> None:
        (self.folder / "closed").unlink(missing_ok=True)

    def waiting(self) -> list[int]:
        """The processes that stand at the gate, or died there."""
        return [int(path.suffix[1:]) for path in self.folder.glob("waiting.*")]

    def runs(self) -> list[str]:
        """A line for every chunk that a process has begun."""
        return sorted((self.folder / "runs").read_text().splitlines())

    def reset(self) -> None:
        self.open()
        (self.folder / "runs").write_text("")
        for path in self.folder.glob("waiting.*"):
            path.unlink(missing_ok=True)

    def guard(self, analysis) -> None:
        run, parent = analysis.run, os.getpid()

        def gated_run(plan, chunk):
            if os.getpid() == parent:  # The worker's warm-up, before it forks.
                return run(plan, chunk)
            seed = getattr(plan.request, "seed", None)
            with (self.folder / "runs").open("a") as runs:
                runs.write(f"{analysis.kind} {seed} {chunk.start}\n")
            if seed == POISON_SEED and chunk.start == 0:
                os.kill(os.getpid(), signal.SIGKILL)
            # First chunks pass, so that there are outputs to keep through the fault.
            if chunk.start > 0:
                self._wait()
            return run(plan, chunk)

        analysis.run = gated_run

    def _wait(self) -> None:
        sign = self.folder / f"waiting.{os.getpid()}"
        while (self.folder / "closed").exists():
            sign.touch()
            time.sleep(0.05)
        sign.unlink(missing_ok=True)


if __name__ == "__main__":
    from hivfit.analysis.registry import ANALYSES
    from hivfit_store.settings import read_settings
    from hivfit_worker.launch import launch

    for known in ANALYSES.values():
        Gate(Path(sys.argv[1])).guard(known)
    launch(read_settings(), int(sys.argv[2]))
