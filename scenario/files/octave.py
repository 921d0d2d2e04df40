"""The arrays of the text files that Octave's `save` writes by default."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...common.errors import quote
from .matlab import Shape, Variables
from .reading import Reading
from .text import decode

_OPENING = re.compile(r"(?:[#%].*+\s*+){0,3}?[#%] name: .*+\s*+[#%] type: ")
_NUMBERS = re.compile(
    r"(global )?((float|complex|bool|sparse|diagonal|u?int\d+) )*(matrix|scalar|bool)"
)


@dataclass(frozen=True)
class _Block:
    """One value: its keywords, such as `rows`, and the lines below them."""

    name: str
    keywords: dict[str, str]
    body: str

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "")

    @property
    def shape(self) -> Shape:
        if "ndims" in self.keywords:
            return tuple(map(int, self.body.split()[: int(self.keywords["ndims"])]))
        if "range" in self.kind:
            first, last, step = map(float, self.body.split()[:3])
            return 1, math.floor((last - first) / step + 1e-9) + 1
        return int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))

    def array(self) -> np.ndarray:
        """A matrix is written row by row, and an array of more axes column by column."""
        shape, fields = self.shape, self.body.replace("NA", "NaN").split()
        if "range" in self.kind:
            return float(fields[0]) + float(fields[2]) * np.arange(shape[1])[None]
        fields = fields[len(shape) :] if "ndims" in self.keywords else fields
        if "complex" in self.kind:
            values = np.array([complex(*map(float, f.strip("()").split(","))) for f in fields])
        else:
            values = np.array(fields, float)
        if "sparse" not in self.kind and "diagonal" not in self.kind:
            return values.reshape(shape, order="F" if "ndims" in self.keywords else "C")
        matrix = np.zeros(shape, values.dtype)
        if "diagonal" in self.kind:
            np.fill_diagonal(matrix, values)
        else:
            rows, columns = np.abs(values.reshape(-1, 3)[:, :2].T).astype(int) - 1
            matrix[rows, columns] = values[2::3]
        return matrix


def octave_variables(raw: bytes, reading: Reading) -> Variables | None:
    """None if the file is of another kind."""
    if raw.startswith(b"Octave-1-"):
        raise reading.error("Octave's binary format is not read; save it with -v7 or -text")
    if not re.match(rb"\W{0,4}[#%].*type: ", raw[:2000].replace(b"\0", b""), re.DOTALL):
        return None
    if not _OPENING.match(text := decode(raw, reading.path).content):
        return None
    blocks, arrays, unread = _blocks(text), {}, []

    def collect(name: str, block: _Block) -> None:
        if block.kind.endswith("struct"):
            for _ in range(int(block.keywords["length"])):
                field = next(blocks)
                collect(f"{name}.{field.name}", field)
        elif block.kind.endswith("cell"):
            for at in range(math.prod(block.shape)):
                collect(f"{name}{{{at + 1}}}", next(blocks))
        elif _NUMBERS.fullmatch(block.kind) or "range" in block.kind:
            arrays[name] = block
        elif "string" not in block.kind:
            unread.append(name)

    def load(name: str) -> np.ndarray:
        try:
            return arrays[name].array()
        except (ValueError, TypeError, IndexError):
            raise reading.error(f"the variable {quote(name)} is damaged") from None

    for block in blocks:
        collect(block.name, block)
    return Variables({name: block.shape for name, block in arrays.items()}, load, unread)


def _blocks(text: str) -> Iterator[_Block]:
    for part in re.split(r"^[#%] name: ", text, flags=re.MULTILINE)[1:]:
        name, _, rest = part.partition("\n")
        keywords = dict(re.findall(r"^[#%] (\w+): (.*\S)", rest, re.MULTILINE))
        yield _Block(name.strip(), keywords, re.sub(r"^[#%].*", "", rest, flags=re.MULTILINE))
