"""The SI, SID and SIC models of Lie, Bui, Cahya and Durieux, HIV Modeling (2024)."""

import numpy as np

from hivfit import Workspace

workspace = Workspace()

times = np.linspace(0, 1000, 101)
si = workspace.run("simulation", model="si", times=times.tolist()).result.series
logistic = 1000 / (1 + 999 * np.exp(-0.02 * times))
print(f"SI against the logistic curve: off by {np.abs(si['I'].value / logistic - 1).max():.0e}")

sid = workspace.run("simulation", model="sid", times=np.linspace(0, 20, 41).tolist()).result.series
s, i, d = (np.array(sid[name].value) for name in "SID")
b = 0.2 / 0.1
print(f"SID, I against S: off by {np.abs(i / (100 - s + b * np.log(s / 99)) - 1).max():.0e}")
print(f"SID, S against D: off by {np.abs(s / (99 * np.exp(-d / b)) - 1).max():.0e}")
print(f"SID peak: {sid['I'].peak.value:.6f}; closed form {100 - b + b * np.log(b / 99):.6f}")

for parameters in ({"d": 0.3}, {"d": 0.01}, {"d": 0.06}, {"d": 0.3, "eta_c": 1}):
    (point,) = workspace.run("equilibria", model="sic", parameters=parameters).result.equilibria
    print(f"SIC with {parameters}: {'stable' if point.stable else 'unstable'} {point.type}")
    for name, value in point.state.items():
        print(f"  {name} = {point.formulas[name]} = {value:.5f}")
    print("  polynomial:", *(f"{term:.5g}" for term in point.characteristic_polynomial))
    print("  eigenvalues:", *(f"{complex(root.re, root.im):.5f}" for root in point.eigenvalues))
