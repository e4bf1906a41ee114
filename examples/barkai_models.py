"""The differential equations in Barkai's The HIV/AIDS Epidemic (2017)."""

from hivfit import Workspace

workspace = Workspace()

sir = workspace.run("simulation", model="sir", times=[0, 10]).result
print("SIR at t = 10:", ", ".join(f"{name} {sir.series[name].final:.7g}" for name in "SIR"))

for model in ("sir", "sia"):
    result = workspace.run("equilibria", model=model).result
    print(f"{model}: R0 = {result.r0_formula} = {result.r0:.4f}")
    for point in result.equilibria:
        state = ", ".join(f"{name} {value:.5g}" for name, value in point.state.items())
        print(f"  {state}: {point.type}, stable: {point.stable}")

portrait = workspace.run("equilibria", model="sia", portrait={"x": "I", "y": "A"}).result.portrait
print("Trajectories of SIA in the plane of I and A:")
for path in portrait.trajectories:
    print(f"  ({path.x[0]:.1f}, {path.y[0]:.1f}) to ({path.x[-1]:.1f}, {path.y[-1]:.1f})")
