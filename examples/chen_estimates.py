"""Every estimate of Chen, Dale, He and Le (2017), from their Table 1."""

from hivfit import Workspace

ESTIMATES: dict[str, dict[str, object]] = {
    "first consecutive pair": {"method": "consecutive-pair"},
    "arithmetic mean": {"method": "arithmetic-mean"},
    "least squares": {"method": "least-squares"},
    "distant pair": {"method": "distant-pair"},
    "square root": {"method": "root", "lag": 2, "origins": [2007, 2010]},
    "fourth root": {"method": "root", "lag": 4, "origins": [2007, 2009]},
    "geometric mean": {"method": "geometric-mean"},
    "all lags": {"method": "all-lags"},
    "two real exponents": {"method": "continuous-real"},
    # The paper counts 2007 as t = 1.
    "dominant term first": {"method": "continuous-dominant", "t0": 2006},
    "one exponent 0.0236": {"method": "continuous-real", "exponent": 0.0236},
    "complex, real part 0.0236": {"method": "continuous-complex", "exponent": 0.0236},
    "complex, free": {"method": "continuous-complex"},
}


def by_rows(matrix: list[list[float]]) -> str:
    return " ".join(f"{entry:.5f}" for row in matrix for entry in row)


def main() -> None:
    workspace = Workspace()
    for label, settings in ESTIMATES.items():
        result = workspace.run(
            "transitions",
            dataset="us-diagnosis-2007-2013",
            states=["diagnosed", "undiagnosed"],
            **settings,
        ).result
        print(f"{label}: SSE {result.sse:.3f}")
        if result.method.startswith("continuous"):
            exponents = ", ".join(f"{z.re:.4f}{z.im:+.4f}i" for z in result.exponents)
            print(f"  M = {by_rows(result.rates)}; exponents {exponents}")
        else:
            print(f"  T = {by_rows(result.matrix)}")
        if term := result.dominant:
            print(f"  norm = {term.amplitude:.3f} exp({term.exponent:.6f} t)")
        found = result.constants
        print(
            f"  delta {found.delta:.4f}, beta {found.beta:.3f}, gamma0 {found.gamma0:.4f}, "
            f"gamma1 {found.gamma1:.4f}; impossible: {', '.join(found.impossible) or 'none'}"
        )
        if result.warnings:
            print(f"  warnings: {', '.join(dict.fromkeys(each.code for each in result.warnings))}")


if __name__ == "__main__":
    main()
