"""A Griffe extension that gives mkdocstrings each object as Python has it, with its docstring as Markdown.

Griffe reads the source, in which a lazy export is missing, and a method that a factory makes is a plain attribute.
"""

import inspect

import griffe
import inventory
from docstrings import markdown

_KINDS = {
    inspect.Parameter.POSITIONAL_ONLY: griffe.ParameterKind.positional_only,
    inspect.Parameter.POSITIONAL_OR_KEYWORD: griffe.ParameterKind.positional_or_keyword,
    inspect.Parameter.VAR_POSITIONAL: griffe.ParameterKind.var_positional,
    inspect.Parameter.KEYWORD_ONLY: griffe.ParameterKind.keyword_only,
    inspect.Parameter.VAR_KEYWORD: griffe.ParameterKind.var_keyword,
}


def _links(lead: str, classes: list[type]) -> str:
    links = [f"[`{each.value.__name__}`][{each.path}]" for each in inventory.entries() if each.value in classes]
    return f"\n\n**{lead}** {', '.join(links)}" * bool(links)


def _docstring(value: object, text: str | None) -> griffe.Docstring:
    fields = ", ".join(f"`{name}`" for name in inventory.fields(value))
    return griffe.Docstring(
        markdown(text or "")
        + f"\n\n**Attributes:** {fields}" * bool(fields)
        + _links("Has the members of:", inventory.bases(value))
        + _links("Gives:", inventory.returned_by(value))
    )


def _parameters(function: object) -> griffe.Parameters:
    def described(each: inspect.Parameter) -> griffe.Parameter:
        default = None if each.default is each.empty else repr(each.default)
        return griffe.Parameter(each.name, kind=_KINDS[each.kind], default=default)

    return griffe.Parameters(*map(described, inspect.signature(function).parameters.values()))


def _member(owner: type, name: str, member: object) -> griffe.Object:
    function = inventory.function_of(member)
    if not inspect.isfunction(function):
        return griffe.Attribute(name, value=repr(member))
    docstring = _docstring(function, inspect.getdoc(getattr(owner, name)))
    if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
        return griffe.Function(name, parameters=_parameters(function), docstring=docstring)
    return griffe.Attribute(name, docstring=docstring)


def _described(name: str, value: object) -> griffe.Object:
    text = inspect.getdoc(value)
    if inspect.isfunction(value):
        return griffe.Function(name, parameters=_parameters(value), docstring=_docstring(value, text))
    if not inventory.is_class(value):
        return griffe.Attribute(name, docstring=_docstring(None, text.partition("\n\n")[0]))
    described = griffe.Class(name, docstring=_docstring(value, text))
    if "Parameters\n" in text:
        described.set_member("__init__", griffe.Function("__init__", parameters=_parameters(value.__init__)))
    for member_name, member in inventory.members(value).items():
        described.set_member(member_name, _member(value, member_name, member))
    return described


class LiveObjects(griffe.Extension):
    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        for entry in inventory.entries():
            path = entry.path.split(".")[1:]
            if inspect.ismodule(entry.value):
                pkg[path].docstring = _docstring(None, inspect.getdoc(entry.value))
            else:
                (pkg[path[:-1]] if path[:-1] else pkg)[path[-1]] = _described(path[-1], entry.value)
