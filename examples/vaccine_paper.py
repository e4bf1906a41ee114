"""Recover the vaccine model's parameters from X, Yv and N, beside the paper's Table 2."""

from hivfit import Workspace

# Each parameter's true value, and the paper's estimate.
PRINTED = {
    "p1": (400, 400.142),
    "p2": (1600, 1600),
    "mu1": (0.031, 0.031),
    "mu2": (0.331, 0.326),
    "mu3": (0.281, 0.282),
    "mu4": (0.231, 0.229),
    "alpha_v": (2.5, 2.495),
    "alpha_w": (2.25, 2.25),
    "gamma": (0.9, 0.905),
}
RUNS = [("simpson", 1001), ("trapezoid", 1001), ("simpson", 101), ("trapezoid", 101)]


def errors(workspace: Workspace, rule: str, points: int) -> dict[str, float]:
    """In percent: of each parameter, and the largest over time of each hidden state."""
    times = [10 * step / (points - 1) for step in range(points)]
    truth = workspace.run("simulation", model="vaccine", times=times).result.series
    series = {name: {"time": times, "value": truth[name].value} for name in ("X", "Yv", "N")}
    fit = workspace.run(
        "fit",
        model="vaccine",
        dataset={"series": series},
        method="integral",
        integral={"quadrature": rule},
    ).result
    found = {name: fit.parameters[name].value / true for name, (true, _) in PRINTED.items()}
    percent = {name: 100 * abs(ratio - 1) for name, ratio in found.items()}
    for name in ("Yw", "Yvw"):
        if restored := fit.integral.states[name]:
            pairs = zip(restored, truth[name].value, strict=True)
            percent[name] = 100 * max(abs(ours / true - 1) for ours, true in pairs)
    return percent


def main() -> None:
    workspace = Workspace()
    runs = [errors(workspace, rule, points) for rule, points in RUNS]
    print("| error in % | printed |", " | ".join(f"{rule}, {n}" for rule, n in RUNS), "|")
    print("| --- " * (len(RUNS) + 2) + "|")
    for name in [*PRINTED, "Yw", "Yvw"]:
        true, estimate = PRINTED.get(name, (None, None))
        printed = f"{100 * abs(estimate / true - 1):.3f}" if true and estimate else ""
        cells = [f"{run[name]:.2g}" if name in run else "not restored" for run in runs]
        print(f"| {name} | {printed} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
