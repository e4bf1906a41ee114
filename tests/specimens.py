"""Small models with known answers, and short ways to run them."""

from hivfit import Workspace

SIR = {
    "parameters": {"beta": 0.5, "gamma": 0.25},
    "states": {"S": 990, "I": 10, "R": 0},
    "define": {"N": "S + I + R"},
    "flows": [
        {"from": "S", "to": "I", "rate": "beta*S*I/N", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma*I"},
    ],
}


def free(value, bounds=None):
    return {"value": value, "estimate": True, "bounds": bounds}


def one_state(rate, start, **parameters):
    return {"parameters": parameters, "states": {"x": start}, "equations": {"x": rate}}


def decay(k=0.5):
    return one_state("-k*x", 100, k=k)


def constant(a=None):
    return one_state(0, "a", a=a or free(1))


def table(time, value, name="x", **columns):
    return {"series": {name: {"time": list(time), "value": list(value), **columns}}}


def run(kind, **request):
    return Workspace().run(kind, **request).result


def simulate(model, times, **request):
    """The values of each series."""
    result = run("simulation", model=model, times=list(times), **request)
    return {name: series.value for name, series in result.series.items()}


def fit(model, dataset, **request):
    return run("fit", model=model, dataset=dataset, **request)


def codes(result):
    return {warning.code for warning in result.warnings}


def serious(result):
    return {warning.code for warning in result.warnings if warning.severity == "serious"}
