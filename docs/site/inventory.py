"""What the API reference holds: every exported name, and the classes that those return or inherit from.

The objects are imported, and not read from the source, so lazy exports and methods that a factory makes are found too.
"""

import ast
import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

PACKAGES = ("symentropy", "symentropy.symbolic", "symentropy.proof", "symentropy.codegen")
#: Modules whose own docstrings say what the prover, the generator and the audit can do.
GUIDES = (
    "symentropy.proof.exact",
    "symentropy.proof.any_size",
    "symentropy.proof.limits",
    "symentropy.proof.search",
    "symentropy.proof.enclosing",
    "symentropy.codegen.audits",
)
#: The file and the title of each page, by the module whose objects it holds. The longest name that fits is taken.
PAGES = {
    "symentropy.models": ("api/models.md", "Models"),
    "symentropy.laws": ("api/laws.md", "Laws and states"),
    "symentropy": ("api/functions.md", "Tables, files and errors"),
    "symentropy.symbolic": ("api/symbolic.md", "Closed forms"),
    "symentropy.proof": ("api/proof.md", "Claims and the prover"),
    "symentropy.codegen": ("api/codegen.md", "Kernels"),
}
#: The command line, the plots and the generator use these members, and the manual does not offer them.
INTERNAL = {"readout", "drawn_density", "functions", "definition", "ranges", "resolved"}


class Entry(NamedTuple):
    """A module, a class or a function, under the name by which users know it."""

    name: str
    value: object
    page: str

    @property
    def path(self) -> str:
        """The dotted name by which it is imported."""
        return self.name if "." in self.name else f"{self.value.__module__}.{self.name}"


def is_ours(value: object) -> bool:
    return getattr(value, "__module__", "").startswith("symentropy")


def is_class(value: object) -> bool:
    """Whether this is a class to its users. A function of SymPy's is one only to Python."""
    return inspect.isclass(value) and not hasattr(value, "is_Function")


def bases(value: object) -> list[type]:
    """Our classes from which a class inherits, the nearest first."""
    return [*filter(is_ours, value.__mro__[1:])] if is_class(value) else []


def fields(value: object) -> dict[str, object]:
    """The public attributes that a class declares, with their annotations."""
    declared = inspect.get_annotations(value) if is_class(value) else {}
    return {
        name: annotation for name, annotation in declared.items() if not name.startswith("_") and name not in INTERNAL
    }


def members(value: object) -> dict[str, object]:
    """The public methods, properties and constants that a class itself defines."""
    left_out = INTERNAL | fields(value).keys()
    own = vars(value) if is_class(value) else {}
    return {name: each for name, each in own.items() if not name.startswith("_") and name not in left_out}


def function_of(member: object) -> object:
    """The function behind a property or a class method, and any other member as it is."""
    for attribute in ("fget", "func", "__func__"):
        if inspect.isfunction(inner := getattr(member, attribute, None)):
            return inner
    return member


@cache
def _imports(module_name: str) -> dict[str, str]:
    """The module from which each name is imported, even if only for a type checker."""
    nodes = ast.walk(ast.parse(inspect.getsource(importlib.import_module(module_name))))
    return {alias.name: node.module for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names}


def _classes_in(annotation: object, module_name: str) -> Iterator[type]:
    for name in re.findall(r"\b[A-Z]\w+", str(annotation)):
        home = _imports(module_name).get(name, module_name)
        found = getattr(importlib.import_module(home), name, None) if home.startswith("symentropy") else None
        if inspect.isclass(found) and is_ours(found):
            yield found


def returned_by(function: object) -> list[type]:
    """Our classes that a function's annotation says it returns."""
    if not (inspect.isfunction(function) and is_ours(function)):
        return []
    return [*_classes_in(function.__annotations__.get("return"), inspect.unwrap(function).__module__)]


def _related(value: object) -> Iterator[type]:
    """The classes that a user meets through this object: those of its results and of its fields."""
    for each in (value, *members(value).values()):
        yield from returned_by(function_of(each))
    for annotation in fields(value).values():
        yield from _classes_in(annotation, value.__module__)


def _page(module_name: str) -> str:
    return PAGES[max((each for each in PAGES if f"{module_name}.".startswith(f"{each}.")), key=len)][0]


def _module(name: str) -> Entry:
    return Entry(name, importlib.import_module(name), _page(name))


def exports() -> dict[str, object]:
    modules = map(importlib.import_module, PACKAGES)
    return {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}


@cache
def entries() -> list[Entry]:
    """Everything in the reference. A class follows its bases, and a class that is only returned follows the exports."""
    names = {value: name for name, value in exports().items()}
    found = {}

    def add(value: object, page: str) -> None:
        for each in (*reversed(bases(value)), value):
            found.setdefault(each, Entry(names.get(each, each.__name__), each, page))

    for value, name in names.items():
        add(value, _page(name if name.count(".") > 1 else value.__module__))
    read = set()
    while unread := [entry for entry in found.values() if entry.value not in read]:
        read.add(unread[0].value)
        for other in _related(unread[0].value):
            add(other, unread[0].page)
    return [*map(_module, PACKAGES[1:]), *found.values(), *map(_module, GUIDES)]


@cache
def anchors() -> dict[str, str]:
    """Where the reference has each dotted name. An inherited member is under the class that defines it."""
    paths = {entry.value: entry.path for entry in entries()}
    found = {path: path for path in paths.values()}
    for value, path in paths.items():
        for owner in (*reversed(bases(value)), value):
            found |= {f"{path}.{name}": f"{paths[owner]}.{name}" for name in members(owner)}
    return found
