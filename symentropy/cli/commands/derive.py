"""`symentropy derive`."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy as sp

from symentropy.cli.closed_form_output import Derived, print_derived, print_equations
from symentropy.cli.parser import parameters
from symentropy.errors import ParameterError
from symentropy.formulas.equations import read_settings
from symentropy.models.catalogue import DISTRIBUTION, MODELS, STATIONARY
from symentropy.models.questions import check_options, is_long_time, needed_by, quantity_in
from symentropy.models.spellings import with_a_list_read
from symentropy.symbolic import Diffusion, NoClosedForm, SymbolicLaw, SymbolicLongTime

#: The catalogue's typed model, with its names left in as symbols.
_SYMBOLIC = replace(
    MODELS["diffusion"],
    constructor="symentropy.symbolic:Diffusion",
    parameters={**MODELS["diffusion"].parameters, "real": "the names that may have either sign"},
)
#: Only the position may go without t2, and is then the stationary one.
_DEFAULTS = {"y0": STATIONARY, "t1": "0", "t2": ""}
_LISTS = ("y0", "cov0", "field")


def run(options: Namespace) -> int:
    """Print the closed forms, and perhaps write their derivation. Exit 2 if there are none."""
    given = parameters(options)
    _check_flags(options, given)
    _check_names(options.real or (), given)
    try:
        model, arguments = _question(given | ({"real": " ".join(options.real)} if options.real else {}))
        if quantity_in(given) == "position":
            derived = _position(model, **arguments)
        else:
            derived = _closed_forms(_law(model, given, arguments), options.out)
    except NoClosedForm as refusal:
        _refuse(refusal, options.format)
        return 2
    print_derived(derived, options.format)
    if options.out:
        print("wrote", options.out, file=sys.stdout if options.format == "text" else sys.stderr)
    return 0


def _check_flags(options: Namespace, given: Mapping[str, str]) -> None:
    """Refuse, before any work, a flag that is missing, is wrong or does not apply."""
    is_position = quantity_in(given) == "position"
    if is_position and is_long_time(given):
        raise ParameterError("--long-time is not for the position; without --t2 it gives the stationary density")
    check_options(given, {})
    if "t2" not in given and not (is_position or is_long_time(given)):
        raise ParameterError("give the end of the window, as --t2 tau, or else --long-time")
    if is_position and "t2" not in given and ("cov0" in given or given.get("y0", STATIONARY).lower() != STATIONARY):
        raise ParameterError("the position from a start needs its time, as --t2 tau; the stationary density has none")
    if options.out is not None and is_position:
        raise ParameterError("--out writes the derivation of a law, and there is none for the position")
    if options.out is not None and Path(options.out).suffix != ".py":
        raise ParameterError("a derivation is a Python file, so the name after --out must end in .py")


def _check_names(real: Sequence[str], given: Mapping[str, str]) -> None:
    """Refuse a name that is declared and never used, as it is likely to be misspelt."""
    values = dict(read_settings(given.get("parameters")))
    formulas = [*values.values(), *(text for name, text in given.items() if name != "parameters")]
    used = {word for text in formulas for word in re.findall(r"[^\W\d]\w*", str(text))}
    for flag, names in [("real", real), ("parameters", [*values])]:
        if unused := [name for name in names if name not in used]:
            raise ParameterError(f"--{flag} lists {unused[0]}, but no formula has that name")


def _question(given: Mapping[str, str]) -> tuple[Diffusion, dict[str, Any]]:
    """The model, and the arguments of the method that answers what is asked of it."""
    needed = needed_by({name: given[name] for name in ("of", "long_time") if name in given})
    whole = {name: _DEFAULTS[name] for name in ("y0", *needed)} | {**given}
    if "," not in (domain := whole.get("domain", ",")):
        whole["domain"] = ", ".join(domain.split())
    names = {*whole} & {*_SYMBOLIC.options} - {"of", "long_time"}
    arguments = {name: _listed(name, whole[name]) if name in _LISTS else whole[name] for name in names}
    # Any other call, such as sqrt(a), is a formula for a point.
    if (call := DISTRIBUTION.fullmatch(whole["y0"])) and call[1].lower() == STATIONARY:
        arguments["y0"] = _other_stationary_state(whole, call[2])
    return _SYMBOLIC.model(whole), arguments


def _other_stationary_state(given: Mapping[str, str], changes: str) -> object:
    """The stationary state after the changes 'name=value; …'."""
    # Values that are among the changes are kept as formulas. The catalogue would read any others as numbers.
    values = f"parameters={given['parameters']}; " if "parameters" in given else ""
    return _SYMBOLIC.question({**given, "y0": f"{STATIONARY}({(values + changes).rstrip('; ')})"}).options["y0"]


def _listed(name: str, text: str) -> object:
    """A formula or a list of them. The rows of a covariance matrix, as in a,c;c,b, are joined into one list."""
    if name == "cov0" and (";" in text or "[[" in text):
        text = re.sub("[,;]", ", ", re.sub(r"[][]", "", text))
    return with_a_list_read(name, text)


def _law(model: Diffusion, given: Mapping[str, str], arguments: Mapping[str, Any]) -> Any:
    if is_long_time(given):
        return model.long_time(quantity_in(given), **arguments)
    return getattr(model, quantity_in(given))(**arguments)


def _closed_forms(law: Any, path: str | None) -> Derived:
    """The results of a law, with its strip if that is known. The file is written last, when nothing else can fail."""
    results, strip = law.results(), None
    if {"cgf", "scgf"} & {*results}:
        with suppress(NoClosedForm):
            strip = law.strip
    if path is not None:
        if not isinstance(law, SymbolicLaw | SymbolicLongTime):
            raise ParameterError("only the mean has a closed form here, and it has no derivation file; leave out --out")
        law.write(path)
    return Derived(law.label, results, strip)


def _position(model: Diffusion, y0: object, t2: str, cov0: object = None) -> Derived:
    """The stationary density; or the mean, the covariance and any density of the normal state at a time."""
    name = repr(model)[1:-1]
    if not t2:
        return Derived(f"{name}, stationary state", {"density": model.stationary_density()})
    try:
        state = model.state(y0, t2, cov0=cov0)
    except NoClosedForm:
        raise
    except ParameterError as error:
        reworded = re.sub(r"^t\b", "t2", str(error)).replace("stationary() is", "without it you get")
        raise ParameterError(reworded) from None
    results: dict[str, sp.Expr] = {
        "mean": state.mean(),
        "covariance" if model.dimension > 1 else "variance": state.cov(),
    }
    with suppress(ParameterError):  # a state with no spread in some direction has no density
        results["density"] = state.pdf()
    return Derived(f"{name}, state at t = {t2}", results)


def _refuse(refusal: NoClosedForm, style: str) -> None:
    """One line on stderr, as for any bad input; and then on stdout the equations that are left to solve."""
    call = refusal.numerical_call and " For numbers, give each name a value and use symentropy law diffusion, or call "
    line = f"symentropy: error: there is no closed form: {refusal.cause}.{call}{refusal.numerical_call}"
    print(" ".join(line.split()), file=sys.stderr, flush=True)
    if refusal.equations:
        print_equations(refusal.equations, style)
