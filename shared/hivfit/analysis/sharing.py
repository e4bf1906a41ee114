"""JSON for many documents that hold the same large values, with each value written once.

A large list or mapping is cut into blocks, each kept under its digest. Blocks let the first rows
of a column, as a backtest cuts them off, share the rows of the whole. In the value's place a
document has `{"shared": [DIGEST, ...]}` on a line of its own. That is valid JSON, and no user can
write it: pydantic's JSON has no line break, even inside a string.
"""

import hashlib
import json
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import iadd, is_
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel
from pydantic_core import from_json, to_json

ModelT = TypeVar("ModelT", bound=BaseModel)

BLOCK_BYTES = 32_000
"""About the size of a block. Anything smaller stays where it is."""
PLAIN_BYTES = 500_000
"""So much is written as it is, which spares small jobs the search for large values."""

_NUMBER_BYTES = 10


class Written(NamedTuple):
    text: str
    size: int
    """Its bytes with every reference expanded."""


def whole(document: BaseModel) -> Written:
    text = document.model_dump_json()
    return Written(text, len(text.encode()))


class _Reduced(NamedTuple):
    """A value with stand-ins for what is large in it, and about the bytes of what is left."""

    value: Any
    weight: int


class Writer:
    """Serialises documents that belong together. An object that several hold is serialised once."""

    def __init__(self) -> None:
        self.blocks: dict[str, str] = {}
        """By digest, those that the documents so far refer to."""
        self._plain_bytes_left = PLAIN_BYTES
        self._stand_in = secrets.token_hex(16)
        self._references: list[Written] = []
        # With the original, or its `id` could pass to another object.
        self._seen: dict[int, tuple[Any, _Reduced]] = {}
        self._seen_blocks: dict[tuple[int, int], tuple[list[Any], Written]] = {}

    def write(self, document: BaseModel) -> Written:
        if self._plain_bytes_left >= 0:
            plain = whole(document)
            self._plain_bytes_left -= plain.size
            if self._plain_bytes_left >= 0:
                return plain
        return self.write_large(document)

    def write_large(self, document: BaseModel) -> Written:
        return self._dump(self._reduce(document).value)

    def write_alone(self, document: BaseModel) -> Written:
        """The only document refers to blocks only if it repeats itself."""
        plain = whole(document)
        if plain.size > PLAIN_BYTES:
            written = self.write_large(document)
            if plain.size > 1.5 * (len(written.text) + sum(map(len, self.blocks.values()))):
                return written
            self.blocks.clear()
        return plain

    def _reduce(self, value: Any, field_of: tuple[BaseModel, str] | None = None) -> _Reduced:
        if not isinstance(value, BaseModel | list | dict):
            weight = len(value) if isinstance(value, str) else _NUMBER_BYTES
            return _Reduced(value, 0 if value is None else weight)
        if id(value) not in self._seen:
            if isinstance(value, BaseModel):
                reduced = self._reduce_model(value)
            else:
                reduced = self._reduce_collection(value, field_of)
            self._seen[id(value)] = value, reduced
        return self._seen[id(value)][1]

    def _reduce_model(self, model: BaseModel) -> _Reduced:
        changes, weight = {}, 0
        for name, value in vars(model).items():
            reduced = self._reduce(value, (model, name))
            weight += reduced.weight
            if reduced.value is not value:
                changes[name] = reduced.value
        return _Reduced(model.model_copy(update=changes) if changes else model, weight)

    def _reduce_collection(
        self, given: list[Any] | dict[Any, Any], field_of: tuple[BaseModel, str] | None
    ) -> _Reduced:
        value = given
        if isinstance(given, list) and given and isinstance(given[0], float | int | None):
            weight = _NUMBER_BYTES * len(given)
            edges = [*range(0, len(given), max(1, BLOCK_BYTES // _NUMBER_BYTES))]
        else:
            items = given.values() if isinstance(given, dict) else given
            parts = [*map(self._reduce, items)]
            if any(part.value is not item for part, item in zip(parts, items, strict=True)):
                values = [part.value for part in parts]
                value = dict(zip(given, values, strict=True)) if isinstance(given, dict) else values
            weights = [part.weight + _NUMBER_BYTES for part in parts]
            weight, edges = sum(weights), [*_edges(weights)]
        if field_of is None or weight <= BLOCK_BYTES:
            return _Reduced(value, weight)
        return _Reduced(self._share(_cut(value, edges), *field_of), _NUMBER_BYTES)

    def _share(self, blocks: Iterable[Any], model: BaseModel, name: str) -> str:
        kept = [self._keep(block, model, name) for block in blocks]
        # Joined, two blocks have one comma in place of two brackets.
        digests, size = [one.text for one in kept], 1 + sum(one.size - 1 for one in kept)
        self._references.append(Written(f"\n{json.dumps({'shared': digests})}\n", size))
        return f"{self._stand_in}{len(self._references) - 1}"

    def _keep(self, block: Any, model: BaseModel, name: str) -> Written:
        """Its digest and size. A copy of a list holds the same objects, and is known by them."""
        key = (id(block[0]), len(block)) if isinstance(block, list) else None
        if key in self._seen_blocks and all(map(is_, self._seen_blocks[key][0], block)):
            return self._seen_blocks[key][1]
        # As that field and not on its own, so that the text is what it would be unshared.
        text, size = self._dump(model.model_copy(update={name: block}), name)
        digest = hashlib.sha256(text.encode()).hexdigest()[:32]
        self.blocks[digest] = text
        if key:
            self._seen_blocks[key] = block, Written(digest, size)
        return Written(digest, size)

    def _dump(self, model: BaseModel, only: str | None = None) -> Written:
        # A stand-in is text where a collection is declared, and pydantic would warn of that.
        text = model.model_dump_json(include={only} if only else None, warnings=False)
        if only:
            text = text[text.index('":') + 2 : -1]
        first, *rest = text.split(f'"{self._stand_in}')
        pieces, size = [first], len(first.encode())
        for piece in rest:
            number, _, plain = piece.partition('"')
            reference = self._references[int(number)]
            pieces += reference.text, plain
            size += reference.size + len(plain.encode())
        return Written("".join(pieces), size)


def _edges(weights: list[int]) -> Iterator[int]:
    """The first item of each block."""
    filled = BLOCK_BYTES
    for index, weight in enumerate(weights):
        if filled >= BLOCK_BYTES:
            filled = 0
            yield index
        filled += weight


def _cut(value: list[Any] | dict[Any, Any], edges: list[int]) -> Iterator[Any]:
    items = [*value.items()] if isinstance(value, dict) else value
    for start, stop in zip(edges, [*edges[1:], None], strict=True):
        yield dict(items[start:stop]) if isinstance(value, dict) else items[start:stop]


@dataclass
class Reader:
    """Expands what a `Writer` wrote. A block is fetched once and parsed once."""

    load: Callable[[list[str]], Mapping[str, str]]
    """Gives the blocks that have these digests."""
    _blocks: dict[str, str] = field(default_factory=dict)
    _parsed: dict[str, Any] = field(default_factory=dict)

    def text(self, stored: str) -> str:
        """The JSON that the document would have without sharing."""
        if "\n" not in stored:
            return stored
        pieces = stored.split("\n")
        for index, digests in enumerate(self._fetch(pieces[1::2])):
            blocks = [self.text(self._blocks[digest]) for digest in digests]
            inner = ",".join(block[1:-1] for block in blocks)
            pieces[2 * index + 1] = f"{blocks[0][0]}{inner}{blocks[0][-1]}"
        return "".join(pieces)

    def model(self, schema: type[ModelT], stored: str) -> ModelT:
        if "\n" not in stored:
            return schema.model_validate_json(stored)
        return schema.model_validate(self._value(stored))

    def _value(self, stored: str) -> Any:
        if "\n" not in stored:
            return from_json(stored)
        pieces = stored.split("\n")
        shared = map(self._joined, self._fetch(pieces[1::2]))
        # Pydantic writes no NaN, so each one that the parser meets is the next reference.
        return json.loads("NaN".join(pieces[::2]), parse_constant=lambda _: next(shared))

    def _joined(self, digests: list[str]) -> Any:
        for digest in digests:
            if digest not in self._parsed:
                self._parsed[digest] = self._value(self._blocks[digest])
        blocks = [self._parsed[digest] for digest in digests]
        if isinstance(blocks[0], dict):
            return {key: value for block in blocks for key, value in block.items()}
        return reduce(iadd, blocks, [])

    def _fetch(self, references: list[str]) -> list[list[str]]:
        """The digests of each reference, with their blocks at hand."""
        found: list[list[str]] = [json.loads(line)["shared"] for line in references]
        lacking = list({digest for digests in found for digest in digests} - self._blocks.keys())
        if lacking:
            self._blocks.update(self.load(lacking))
        return found


def pack(documents: Iterable[BaseModel]) -> bytes:
    """With their blocks, for a chunk's output."""
    writer = Writer()
    texts = [writer.write(document).text for document in documents]
    return to_json([texts, writer.blocks])


def unpack(schema: type[ModelT], packed: bytes) -> list[ModelT]:
    texts, blocks = from_json(packed)
    reader = Reader(lambda _: blocks)
    return [reader.model(schema, text) for text in texts]
