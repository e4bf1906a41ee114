"""Small models and requests, with known solutions."""

DECAY = {
    "parameters": {"k": {"value": 0.3, "estimate": True}},
    "states": {"x": 100},
    "equations": {"x": "-k*x"},
}
CONST = {
    "parameters": {"a": {"value": 7, "estimate": True}},
    "states": {"y": "a"},
    "equations": {"y": 0},
}
SIR = {
    "parameters": {"beta": 0.5, "gamma": 0.25},
    "states": {"S": 990, "I": 10, "R": 0},
    "define": {"N": "S + I + R"},
    "flows": [
        {"from": "S", "to": "I", "rate": "beta*S*I/N", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma*I"},
    ],
}
WORLD_FIT = {"model": "erlang-m5", "dataset": "world-1990-2008"}


def one_series(name: str, time: list, value: list) -> dict:
    return {"series": {name: {"time": time, "value": value}}}


def operations(description: dict) -> list[tuple[str, str, dict]]:
    """The method, path and details of every operation in an OpenAPI description."""
    paths = description["paths"].items()
    return [(method, path, found) for path, methods in paths for method, found in methods.items()]


def example_body(operation: dict) -> dict | None:
    content = operation.get("requestBody", {}).get("content", {}).get("application/json")
    return content and content["examples"]["example"]["value"]
