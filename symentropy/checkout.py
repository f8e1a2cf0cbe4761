"""What a checkout may lack: its two symlinks, which git on Windows writes as text files, and its compiled loops."""

from __future__ import annotations

import sys
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).parent


class LinkedFolders:
    """A finder of modules, for the two subpackages that lie beside the package in a checkout."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in ("symentropy.derivations", "symentropy.generated"):
            return None
        return PathFinder.find_spec(name, [str(_PACKAGE.parent)])


def installed_extension(name: str) -> ModuleType | None:
    """A compiled module of a copy of the package on `sys.path`, if that copy has the very C sources that this has."""
    *folders, stem = name.split(".")
    for entry in map(Path, sys.path):
        for suffix in EXTENSION_SUFFIXES:
            file = entry.joinpath(*folders, stem + suffix)
            if file.is_file() and _c_sources(entry / folders[0]) == _c_sources(_PACKAGE):
                return _loaded(name, file)
    return None


def _c_sources(package: Path) -> dict[Path, list[bytes]]:
    """The lines of each file, whatever ends git gave them."""
    generated = package / "generated" if (package / "generated").is_dir() else package.parent / "generated"
    sources = {file.relative_to(package): file for file in package.rglob("*.[ch]")}
    sources |= {file.relative_to(generated.parent): file for file in generated.glob("c/*.[ch]")}
    return {place: file.read_bytes().splitlines() for place, file in sources.items()}


def _loaded(name: str, file: Path) -> ModuleType | None:
    spec = spec_from_file_location(name, file)
    assert spec and spec.loader
    try:
        spec.loader.exec_module(module := module_from_spec(spec))
    except ImportError:  # it was built for another system
        return None
    return module
