"""Loading derivation modules, and finding the claims, formulas and kernels in them."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from symentropy.errors import ParameterError
from symentropy.proof.claims import Claim

Item = TypeVar("Item")


@cache
def load(source: str) -> ModuleType:
    """Import a module by its name, or run a file whose name ends in .py."""
    if not source.endswith(".py"):
        return importlib.import_module(source)
    path = Path(source).resolve()
    spec = importlib.util.spec_from_file_location(f"_derivation_{path.stem}", path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise ParameterError(f"there is no file {source}")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))  # for the file's own imports of its neighbours
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        place = f", line {lines[-1]}" if lines else ""
        raise ParameterError(f"cannot load {source}{place}: {type(error).__name__}: {error}") from error
    return module


def members(module: ModuleType, kind: type[Item]) -> list[Item]:
    """The module's objects of one kind, bare or in lists, in the order of their definition."""
    found: dict[int, Item] = {}
    for value in vars(module).values():
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, kind):
                found[id(item)] = item
    return list(found.values())


def claims_in(sources: Iterable[str]) -> list[Claim]:
    """Every claim of the sources, each erratum followed by its correction."""
    claims: dict[str, Claim] = {}
    for source in sources:
        for each in members(load(source), Claim):
            for claim in [each] if each.correction is None else [each, each.correction]:
                if claims.setdefault(claim.name, claim) is not claim:
                    raise ParameterError(f"two claims are named {claim.name}")
    return list(claims.values())
