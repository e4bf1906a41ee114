"""The Markov chain of Barkai (2017), and her search for peaks.

The peaks are those of world AIDS deaths, or of a CSV file given as the argument: a header line,
then a time and a value on each line.
"""

import csv
import sys
from pathlib import Path

from hivfit import Workspace

# The essay prints the last row as zeros; the dead stay dead with probability 1.
MATRIX = [
    [0.99893, 0.00066, 0.00041, 0],
    [0, 0.97033, 0.00005, 0.02962],
    [0, 0, 0.95776, 0.04224],
    [0, 0, 0, 1],
]


def print_chain(workspace: Workspace) -> None:
    chain = workspace.run(
        "markov-chain",
        states=["S", "I", "A", "D"],
        matrix=MATRIX,
        initial={"S": 100_000},
        steps=10,
        paths={"replicates": 10_000, "quantiles": [0.025, 0.975]},
    ).result
    print("100,000 people in S, after 10 steps (95% of random paths):")
    for name, series in chain.series.items():
        low, high = (band.value[-1] for band in series.paths.bands)
        print(f"  {name} {series.value[-1]:.3f} ({low:.0f} to {high:.0f})")
    print("Steps until death:")
    for name, future in chain.absorption.items():
        print(f"  from {name}: mean {future.mean_steps:.3f}, sd {future.sd_steps:.3f}")


def print_peaks(workspace: Workspace, file: str | None) -> None:
    request: dict[str, object] = {"dataset": "world-1990-2024", "series": "deaths"}
    if file:
        header, *rows = filter(None, csv.reader(Path(file).read_text("utf-8").splitlines()))
        series = {"time": [float(row[0]) for row in rows], "value": [float(row[1]) for row in rows]}
        request = {"dataset": {"series": {header[1]: series}}}
    result = workspace.run("peaks", **request).result
    print(f"Peaks of {result.series} ({result.degrees_of_freedom:.1f} degrees of freedom):")
    for peak in result.peaks:
        note = ", highest" if peak.highest else ", minor" if peak.minor else ""
        print(f"  {peak.time:.2f}: {peak.value:.5g}, prominence {peak.prominence:.4g}{note}")
    for warning in result.warnings:
        print(f"  {warning.message}")


if __name__ == "__main__":
    print_chain(Workspace())
    print_peaks(Workspace(), sys.argv[1] if len(sys.argv) > 1 else None)
