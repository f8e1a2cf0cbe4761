"""The command line's grammar. It imports nothing heavy, so that --help is quick."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any, NoReturn, TypeAlias

from symentropy.cli.sample_flags import add_sample_flags
from symentropy.errors import ParameterError
from symentropy.models.catalogue import FORMULAS, MODELS, SETTINGS
from symentropy.version import __version__

_GRID = "numbers, or grids LOW:HIGH:COUNT[:log]"
_EVERY_CORE = "worker processes (default: one a core, up to 8)"
#: The help for those flags that mean something else to derive than to law.
_SYMBOLIC_MEANINGS = {
    "potential": "U in kT, with A = F - grad U; it may hold the time t",
    "volatility": "a constant",
    "parameters": "values of some of the names, as a=2 b=1/k",
    "temperature": "one (default 1), or one for each coordinate, as T1,T2; for a linear force it may hold t",
    "y0": "stationary (default); that of other parameters, as 'stationary(temperature=T0)'; or a point, as a or a,0",
    "t1": "start of the window (default 0)",
    "t2": "end of the window, as tau; or the time of the position, which without it is stationary",
    "kind": "of entropy: path (default), medium, excess or housekeeping; total for one coordinate under a static force",
}
_Commands: TypeAlias = "argparse._SubParsersAction[_Parser]"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)

    def error(self, message: str) -> NoReturn:
        raise ParameterError(f"{message} (see '{self.prog} --help')")

    def add_format(self, *styles: str) -> None:
        self.add_argument("--format", choices=styles, default=styles[0])

    def add_parameters(self, names: Mapping[str, str], title: str = "parameters") -> None:
        group = self.add_argument_group(title)
        for name, meaning in names.items():
            add = partial(
                group.add_argument, f"--{name.replace('_', '-')}", dest=f"{title}_{name}", metavar="V", help=meaning
            )
            if (title, name) in (("settings", "shift"), ("parameters", "long_time")):
                add(action="store_const", const=["yes"])
            else:
                add(action="extend" if name == "parameters" else "store", nargs="+")


def _command(commands: _Commands, name: str, summary: str, *examples: str) -> _Parser:
    epilog = "\n  symentropy ".join(["example:" if len(examples) == 1 else "examples:", *examples])
    return commands.add_parser(name, help=summary, description=summary, epilog=epilog)


def parameters(options: argparse.Namespace, title: str = "parameters") -> dict[str, str]:
    """The model's parameters, or the settings, that were given; as text."""
    given = ((key, words) for key, words in vars(options).items() if key.startswith(f"{title}_") and words)
    return {key.removeprefix(f"{title}_"): " ".join(word.strip() for word in words) for key, words in given}


def _law(commands: _Commands) -> None:
    example = f"law ou {MODELS['ou'].example}"
    law = _command(
        commands,
        "law",
        "the law of a model's entropy production, heat, work, current or position",
        example,
        f"{example} --at -1.5 0",
        "law diffusion --potential '(y - t)^2/2' --y0 stationary --t1 0 --t2 2 --of work",
        "law diffusion --potential '(y^2 - 1)^2' --y0 'stationary(potential=2 y^2)' --t1 0 --t2 0.5",
        "law diffusion --force '1.5 - 2 sin(y)' --period '2 pi' --y0 stationary --t1 0 --t2 1",
        "law diffusion --potential y^2/2 --temperature '2 + cos(t)' --y0 'periodic(2 pi)' --t2 pi --of position",
        "law diffusion --potential 'y1^2 + y2^2 - y1 y2' --temperature 1,3 --of heat --bath 1 --long-time",
    )
    models = law.add_subparsers(dest="model", metavar="MODEL", required=True)
    for name, entry in MODELS.items():
        if not entry.options:
            continue
        model = _command(models, name, entry.summary, f"law {name} {entry.example}")
        model.add_parameters(entry.names)
        add = model.add_argument
        at = f"give the pdf, cdf and sf, or with --long-time the rate function, at these {_GRID}"
        add("--at", nargs="+", action="extend", metavar="S", help=at)
        add("--scgf", nargs="+", action="extend", metavar="LAMBDA", help="with --long-time, give the scgf at these")
        add("--digits", metavar="N", help="show reference values of N digits beside them")
        model.add_format("text", "csv", "json")
        add(
            "--plot",
            metavar="FILE",
            help="draw the pdf and logit, or the rate function and scgf, as .png, .pdf or .svg",
        )
        add("--log", action="store_true", help="draw the pdf on a logarithmic axis")
        add("--to-c", metavar="DIR/NAME", help="write the pdf, cdf, sf and ppf in plain C, as NAME.h and NAME.c in DIR")
        if entry.is_nonlinear:
            add("--gap", action="store_true", help="the largest gap between the product and exact cdfs")
        model.add_parameters(SETTINGS, "settings")


def _derive(commands: _Commands) -> None:
    derive = _command(
        commands,
        "derive",
        "closed forms for a typed model, in which a name with no value stays a symbol",
        "derive --potential 'k (y - v t)^2/2' --temperature T --real v --of work --t2 tau --out dragged.py",
        "derive --potential 'k (y1^2 + y2^2 - y1 y2)' --temperature T1,T2 --of heat --bath 1 --long-time",
        "derive --potential 'a y^4' --of position --format latex",
    )
    add = derive.add_argument
    add("word", nargs="?", choices=["diffusion"], metavar="diffusion", help="the one model; the word may be left out")
    add("--real", nargs="+", action="extend", metavar="NAME", help="names of either sign; any other is positive")
    add("--out", metavar="FILE.py", help="write a derivation, for symentropy verify and symentropy generate")
    derive.add_format("text", "latex", "json")
    names = MODELS["diffusion"].names | _SYMBOLIC_MEANINGS
    derive.add_parameters(
        {name: meaning for name, meaning in names.items() if name not in ("density", "cycle", "energy_unit", "kelvin")}
    )


def _table_options(parser: argparse.ArgumentParser) -> None:
    # These may stand before or after the model, so neither place may have a default.
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    add(
        "--digits",
        metavar="N",
        help="correct significant digits (default 50; 30 for a position or a current over a window; for diffusion or a "
        "nonlinear model 20, but 30 for its position or --long-time)",
    )
    add("--out", metavar="FILE", help="write a .csv, .json or .h table; a stopped run resumes")
    add("--format", choices=["text", "csv", "json", "c"], help="for stdout (default text)")
    add("--jobs", metavar="N", help="worker processes (default 1)")


def _reference(commands: _Commands) -> None:
    reference = _command(
        commands,
        "reference",
        "reference values, with every digit right",
        f"reference ou {MODELS['ou'].example} --at 0.3 --digits 50",
        "reference diffusion --potential '(y^2 - 1)^2' --y0 1 --t2 1/2 --of position --at -2:2:9 --out well.csv",
        "reference diffusion --force '1.5 - 2 sin(y)' --period '2 pi' --of current --field 1 --long-time",
        "reference --suite --digits 30 --jobs 2 --out suite.csv",
    )
    reference.add_argument("--suite", action="store_true", help="the standard cases, in place of a model")
    _table_options(reference)
    models = reference.add_subparsers(dest="model", metavar="MODEL")
    for name, entry in MODELS.items():
        model = _command(models, name, entry.summary, f"reference {name} {entry.example} --at 0.3 --digits 20")
        model.add_parameters(entry.names)
        add = model.add_argument
        add(
            "--at",
            "--x",
            nargs="+",
            action="extend",
            metavar="X",
            help=f"{_GRID}; 0.1 means one tenth" + ". Without it, the first cumulants" * (name != "bessel-k"),
        )
        usual = (
            "k logk (default both)"
            if name == "bessel-k"
            else "pdf cdf sf (default), their logs as logpdf and so on, logit, ppf, isf, mgf, cgf, cumulant"
            + "; but a nonlinear force's entropy, heat or current has cdf (default), sf, mgf, cgf, cumulant"
            * entry.is_nonlinear
            + "; for the position, moment too" * bool(entry.options)
            + "; with --long-time, rate_function (default), scgf, cumulant" * bool(entry.options)
        )
        add("--quantity", nargs="+", action="extend", metavar="Q", help=usual)
        add("--vary", nargs="+", action="append", metavar=("NAME", "V"), help=f"run a parameter over {_GRID}")
        add("--cross-check", action="store_true", help="show each value by every route that applies")
        add("--certify", action="store_true", help="add rigorous bounds")
        _table_options(model)


def _compare(commands: _Commands) -> None:
    compare = _command(
        commands,
        "compare",
        "grade another code's values, density, sample or paths against a law, and find its order of convergence",
        f"compare theirs.csv {MODELS['ou'].example} --rtol 1e-10",
        f"compare entropies.txt --samples {MODELS['ou'].example}",
        f"compare tracks.csv --paths {MODELS['ou'].example} --plot report.png",
        "compare frames.csv --paths --dt 0.01 --potential '(y - t)^2/2' --y0 stationary --t1 0 --t2 2 --of work",
        "compare n50.csv n100.csv n200.csv --potential '(y^2 - 1)^2' --y0 1 --t2 0.5 --of position --order 2",
        "compare a.npy b.npy --samples --steps 0.1 0.05 --theta 1 --y0 2 --t2 1 --of position --order 1",
    )
    add = compare.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="text, .npy or .npz; - is stdin. By default, a table of s and pdf, cdf or sf. With --of position, a "
        "solver's grid of y and pdf or cdf, or its moments. Several grids or samples give an order of convergence",
    )
    kind = compare.add_mutually_exclusive_group().add_argument
    kind("--samples", action="store_true", help="FILE is one column of values of the quantity")
    kind(
        "--paths",
        action="store_true",
        help="FILE is paths: the columns particle, t (or frame), x, y; or t and a column for each path; or arrays. "
        "t counts from the start y0, and must include t1 and t2",
    )
    add(
        "--model",
        choices=[*MODELS],
        metavar="MODEL",
        help="as for reference; by default found from the parameters",
    )
    add("--rtol", help="for a table: exit 1 past this relative error (default 1e-12)")
    add("--columns", nargs="+", metavar="NAME", help="name the columns, in order; _ ignores one")
    add("--decimal", choices=["point", "comma"], help="the decimal mark, where the file leaves it open")
    add(
        "--inputs",
        choices=["double", "exact"],
        help="whether an input 0.1 is the nearest double, or one tenth",
    )
    add("--worst", metavar="N", help="how many of the worst rows to list (default 5)")
    add("--jobs", default="1", metavar="N", help="worker processes (default 1)")
    compare.add_format("text", "json")
    add = compare.add_argument_group("for a solver's grids, and for several samples").add_argument
    add("--cell-averages", action="store_true", help="each density is the mean over a cell, as in finite volumes")
    add("--atol", help="exit 1 past this absolute error on the finest grid (default 1e-12 for one file)")
    add("--steps", nargs="+", action="extend", metavar="H", help="the step of each file (default: its grid's spacing)")
    add("--order", metavar="P", help="exit 1 unless the errors fall at least as fast as the step to this power")
    add_sample_flags(compare)
    compare.add_parameters({name: _meaning(name) for entry in MODELS.values() for name in entry.names})


def _meaning(name: str) -> str:
    """The help for a parameter, which may mean one thing for one model and another for the next."""
    meanings = {model: entry.names[name] for model, entry in MODELS.items() if name in entry.names}
    if len(distinct := {*meanings.values()}) == 1:
        return distinct.pop()
    return f"as for {' or '.join([*meanings][:3])}; see 'symentropy reference MODEL --help'"


def _derivations(commands: _Commands) -> None:
    verify = _command(
        commands,
        "verify",
        "prove the paper's claims, or your own",
        "verify",
        "verify proposition_2",
        "verify my_model.py",
    )
    verify.add_argument("names", nargs="*", metavar="NAME", help="claims, parts of their names, or .py files")
    verify.add_format("text", "json", "markdown", "latex")
    verify.add_argument(
        "--time-limit", default="60", metavar="SECONDS", help="of processor time, for each claim (default 60)"
    )
    verify.add_argument("--jobs", metavar="N", help=_EVERY_CORE)

    show = _command(commands, "show", "print a derived formula, or list them", "show", "show mgf --latex")
    show.add_argument("name", nargs="?", metavar="NAME")
    show.add_argument("--latex", action="store_true", help="print it as LaTeX")

    generate = _command(
        commands,
        "generate",
        "turn derivations into numpy, mpmath and C kernels",
        "generate --check",
        "generate my_model.py --out kernels",
        "generate --force 'a*y - y^3' --out kernels",
        "generate --c-library vendor",
    )
    add = generate.add_argument
    add("file", nargs="?", metavar="FILE.py", help="your own derivation, in place of ours")
    add("--check", action="store_true", help="write nothing; name the stale files and exit 1 if there are any")
    add("--out", metavar="DIR", help="where the tree goes (default: generated/ in a checkout)")
    add("--no-audit", action="store_true", help="skip the short search for formulas that lose digits in doubles")
    add("--c-library", metavar="DIR", help="write symentropy.h and symentropy.c, for the OU law")
    meanings = {name: MODELS["diffusion"].parameters[name] for name in FORMULAS}
    forces = {"force": "A, in y; or its components in y1, y2, ..., between commas", "potential": "U, with A = -grad U"}
    generate.add_parameters(meanings | forces)

    audit = _command(
        commands,
        "audit",
        "find each kernel's worst error in doubles, and its cause",
        "audit my_model.py",
        "audit --only ou_terms",
    )
    audit.add_argument("file", nargs="?", metavar="FILE.py", help="your own derivation, in place of ours")
    audit.add_argument("--only", nargs="+", metavar="NAME", help="kernels, or parts of their names (default all)")
    audit.add_format("text", "json")


def _figures(commands: _Commands) -> None:
    figures = _command(commands, "figures", "redraw the paper's eleven figures, with their data", "figures --only 1 2")
    figures.add_argument("--out", default="figures", metavar="DIR", help="where they go (default figures)")
    figures.add_argument("--only", nargs="+", metavar="N", help="the numbers of the figures to draw (default all)")
    figures.add_format("png", "pdf", "svg")
    figures.add_argument("--jobs", metavar="N", help=_EVERY_CORE)


@cache
def _parser() -> _Parser:
    parser = _Parser(
        prog="symentropy",
        description="The distribution of stochastic entropy production in diffusions.",
        epilog=f"example:\n  symentropy law ou {MODELS['ou'].example}\n\n"
        "Without a mass, a model is dY = kappa A dt + sqrt(2 kappa T) dW, where T = 1 by default.\n"
        "Entropy is in k, and heat and work in kT at T = 1.\n"
        "exit status: 0 fine, 1 a check failed, 2 bad input",
    )
    parser.add_argument("--version", action="version", version=f"symentropy {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for add_commands in (_law, _derive, _reference, _compare, _derivations, _figures):
        add_commands(commands)
    return parser


def _unrecognized(options: argparse.Namespace, rest: Sequence[str]) -> str:
    model = options.command != "compare" and vars(options).get("model")
    if model and MODELS[model].options and (baths := {"--temperature", "--mass"} & {*rest}):
        return f"{min(baths)} is for the model diffusion, whose force is typed, and not for {model}"
    words = " ".join(filter(None, [options.command, model]))
    return f"unrecognized arguments: {' '.join(rest)} (see 'symentropy {words} --help')"


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """The options that the arguments give. A value may start with a minus, as -2e-3 and -y do."""
    # argparse takes a word that starts with a space for a value.
    is_value = [word[:1] == "-" and word[:2] != "--" and word not in ("-", "-h") for word in arguments]
    options, rest = _parser().parse_known_args(
        [f" {word}" if shield else word for shield, word in zip(is_value, arguments)]
    )
    if options.command == "verify" and not any(word.startswith("--") for word in rest):
        options.names += rest  # argparse stops collecting them at the first flag
    elif rest:
        raise ParameterError(_unrecognized(options, rest))
    if options.command == "compare":
        options.file = options.files[0]
    # These are lists, whose items may also be parted by commas.
    for name in ("at", "scgf", "quantity", "columns", "coordinates", "real", "steps"):
        if items := vars(options).get(name):
            setattr(options, name, " ".join(items).replace(",", " ").split())
    return options
