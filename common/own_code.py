"""People's own code: the only place where a name becomes a function.

Only a flag or a Python call allows code. A scenario or a message can name what is already allowed
in this process, or one of this package's own algorithms, and nothing else.
"""

import dis
import hashlib
import importlib
import inspect
import pkgutil
import re
import sys
import traceback
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from .errors import InputError, quote

_REFERENCE = re.compile(r"[^\W\d][\w.]*:[^\W\d]\w*")
_BUNDLED = re.compile(r"shadowprice\.algorithms\.[a-z_]+:algorithm")
_allowed: dict[str, Any] = {}
_imported: set[str] = set()


def is_reference(text: str) -> bool:
    return ":" in text


def allow(reference: str) -> None:
    """Import `module:name`, from the working folder or else from where it is installed."""
    module, _, name = reference.partition(":")
    if reference in _imported:  # Its module may have been reloaded, or its cell run again.
        _allowed[reference] = getattr(sys.modules.get(module), name, _allowed[reference])
    if reference in _allowed:
        return
    if not _REFERENCE.fullmatch(reference) or ".py:" in reference:
        raise InputError(f"{quote(reference)}: expected module:name, as in mine:rule for mine.py")
    sys.path.insert(0, here := str(Path.cwd()))
    importlib.invalidate_caches()
    try:
        _allowed[reference] = getattr(importlib.import_module(module), name)
        _imported.add(reference)
    except (Exception, SystemExit) as error:
        raise InputError(f"{reference}: {describe_error(error)}") from error
    finally:
        sys.path.remove(here)
        sys.path += {here}.difference(sys.path)  # Last, so that it hides no library.


def adopt(code: Any, parts: Collection[Any] = ()) -> str:
    """Allow an object that the caller has in hand. Its name is where it, or its parts, are kept."""
    for reference, known in _allowed.items():
        if known is code:
            return reference
    named = code if hasattr(code, "__name__") else getattr(code, "value", type(code))
    module, name = getattr(named, "__module__", None) or "own", getattr(named, "__name__", "code")
    homes = [module, *(getattr(part, "__module__", None) or "own" for part in parts)]
    module = homes[bool(parts)]
    for home in reversed(homes):
        for holder, held in vars(sys.modules.get(home, object)).items():
            module, name = (home, holder) if held is code else (module, name)
    if script := module == "__main__" and getattr(sys.modules[module], "__file__", None):
        module = Path(script).stem
    reference = f"{module}:{name}"
    reference += f"#{len(_allowed)}" * (reference in _allowed)
    _allowed[reference] = code
    return reference


def allow_as(reference: str, code: Any) -> None:
    """Allow an object that the parent process has handed over, under the name that it has there."""
    _allowed[reference] = code


def find(reference: str) -> Any:
    if _BUNDLED.fullmatch(reference):
        return pkgutil.resolve_name(reference)
    if reference not in _allowed:
        cause = f"names code, which only a flag may load; if you trust it, add --allow {reference}"
        raise InputError(f"{quote(reference)} {cause}")
    return _allowed[reference]


def is_importable(reference: str) -> bool:
    """Whether another process would get the same code by this name."""
    module, _, name = reference.partition(":")
    code = find(reference)
    return module != "__main__" and getattr(sys.modules.get(module), name, None) is code


def digest(reference: str) -> str | None:
    """Of the file that allowed code came from."""
    module = sys.modules.get(reference.partition(":")[0]) if reference in _allowed else None
    file = getattr(module, "__file__", None)
    return file and hashlib.sha256(Path(file).read_bytes()).hexdigest()


def describe_error(error: BaseException) -> str:
    place = own_place(traceback.extract_tb(error.__traceback__)[1:])
    return f"{place}{type(error).__name__}: {error}"


def own_place(frames: Iterable[traceback.FrameSummary]) -> str:
    """The last one in a file that is not a library's."""
    ours = (str(Path(__file__).parents[1] / layer) for layer in ("common", "model", "cli"))
    libraries = (sys.prefix, sys.base_prefix, "<frozen", *ours)
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    return f"{_file_name(own[-1].filename)} line {own[-1].lineno}: " if own else ""


def describe_returns(function: Any) -> str:
    """Where a function, or an object that can be called, returns."""
    function = inspect.unwrap(getattr(function, "func", function))
    code = getattr(function if inspect.isroutine(function) else function.__call__, "__code__", None)
    if code is None:
        return ""
    returns = (at for at in dis.get_instructions(code) if at.opname.startswith("RETURN_"))
    lines = sorted({at.positions.lineno for at in returns if at.positions and at.positions.lineno})
    return f"{_file_name(code.co_filename)} line {' or '.join(map(str, lines))}: "


def _file_name(path: str) -> str:
    """Or that of a notebook's cell, whose file has a number for a name."""
    ipython: Any = sys.modules.get("IPython")
    compiler = getattr(ipython and ipython.get_ipython(), "compile", None)
    cell = getattr(compiler, "format_code_name", lambda _: None)(path)
    return " ".join(cell) if cell else Path(path).name
