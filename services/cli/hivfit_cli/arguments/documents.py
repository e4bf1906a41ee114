"""JSON and YAML files, read strictly."""

import json
import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from hivfit_cli.exits import UsageError
from hivfit_cli.terminal import note

DOCUMENT_SUFFIXES = {".json", ".yaml", ".yml"}

# YAML 1.1, which PyYAML follows, would read `no` as false, `1e-3` as text and `010` as eight.
_SCALARS = {
    "null": r"~|null|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?",
}


class _Loader(yaml.SafeLoader):
    """Scalars as in YAML 1.2. A key is always text, and may not be given twice."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        if not all(isinstance(key, yaml.ScalarNode) for key, _ in node.value):
            raise ValueError("a key must be plain text.")
        return _once((key.value, self.construct_object(value, True)) for key, value in node.value)


_Loader.yaml_implicit_resolvers = {
    None: [(f"tag:yaml.org,2002:{tag}", re.compile(f"({form})$")) for tag, form in _SCALARS.items()]
}
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


def _once(pairs: Iterable[tuple[Hashable, Any]]) -> dict[Hashable, Any]:
    found = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"{key!r} is given twice.")
        found[key] = value
    return found


def _as_json(value: Any) -> Any:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError("it may hold only text, finite numbers, lists and maps.") from None
    return value


def parse_json(text: str) -> Any:
    return _as_json(json.loads(text, object_pairs_hook=_once))


def read_bytes(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError as error:
        raise UsageError(f"Cannot read {file}: {error.strerror}.") from None


def _read_text(file: Path) -> str:
    """In the Unicode form that its first bytes show, or else as Windows saves Western text."""
    content = read_bytes(file)
    encoding = json.detect_encoding(content)
    with suppress(UnicodeError):
        return content.decode(encoding)
    # Accents stand singly among plain letters. Longer runs are of some other code page.
    if encoding == "utf-8" and not re.search(rb"[\x80-\xff]{4}", content):
        with suppress(UnicodeError):
            text = content.decode("cp1252")
            note(
                f"{file} is not UTF-8, and was read as cp1252. If that is wrong, save it as UTF-8."
            )
            return text
    raise UsageError(f"{file} is in an encoding that cannot be told. Save it as UTF-8.")


def read_document(file: Path) -> dict[str, Any]:
    content = _read_text(file)
    language = "JSON" if file.suffix.lower() == ".json" else "YAML"
    try:
        found = parse_json(content) if language == "JSON" else _as_json(yaml.load(content, _Loader))
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}," if error.problem_mark else ""
        raise UsageError(f"{file}{line} is not valid YAML: {error.problem}.") from None
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise UsageError(f"{file} is not valid {language}: {error}") from None
    if not isinstance(found, dict):
        raise UsageError(f"{file} must hold a map of fields at its top.")
    return found
