"""What people call the columns of samples and of paths. The patterns are for names that have been made plain."""

from __future__ import annotations

import re

PARTICLE_NAMES = r"(particle|track|trajectory|traj|path|bead|walker|run|sample|replica)(_?(id|no|number|index))?|id"
TIME_NAMES = r"(position_)?t|times?|t_?(s|sec)|time_(s|sec|seconds)"
FRAME_NAMES = r"frames?(_?(id|no|number|index))?|step"
#: A column that only numbers its rows, and one that sums up the others.
INDEX_NAMES, SUMMARY_NAMES = r"|index|idx|row|unnamed_\d+|n|no|i", r"mean|average|avg|median|std|sd|sem|var|sum|total"
PATHS_NAMES = r"paths?|positions?|trajector(y|ies)|tracks?|x|y"
COORDINATE_NAMES = r"(?:position_|pos_)?([xyz])|[xy]_?(\d)|(position|pos|value|theta|phi|angle)"
#: The usual names of each quantity's column, and of any.
QUANTITY_NAMES = {
    "entropy": r"(total_)?entropy(_production)?|(delta_?|d)?s(_?tot(al)?)?|sigma",
    "heat": r"heat|q",
    "work": r"work|w",
    "current": r"current",
    "position": r"position|pos|x|y",
}
VALUE_NAMES = r"values?|samples?"
#: The names of a potential's values, of which the single letters may also mean a force, a velocity or an error.
ENERGY_NAMES = (
    r"(\w+_)?(delta_?)?(u|energy|energies|potential|pot|pmf|free|fes|freeenergy)(_\w+)?",
    r"(delta_?|d)?[vefgwa](_\w+)?",
)
#: The names of its points, of which the last may only number them.
POINT_NAMES = (
    r"([xyzqr]|xi|ξ|cv|rc|d|dist(ance)?|pos(itions?)?|(reaction_)?coor(d|dinate)?|extension|theta|phi|psi|angle)\d?(_\w+)?",
    r"bins?(_\w+)?",
)
#: The words that mark a column as neither of those.
DERIVED_NAMES = (
    r"(\w+_)?(err(or)?|std(ev)?|sd|sem|sigma|unc\w*|"
    r"der|deriv\w*|slope|grad\w*|force|prob\w*|counts?|d[uvf]_?d[xyzq])(_\w+)?"
)


def plain_name(name: str) -> str:
    """A name in lower case, without a unit in brackets, and with underscores between its words."""
    name = re.sub(r"\s*(?:[(\[].*[)\]]|/ .*)\s*$", "", name).lower().replace("δ", "delta_")
    return re.sub(r"[\W_]+", "_", name).strip("_") if name != "_" else name


def is_a_known_name(name: str) -> bool:
    """Whether a cell is a usual name of a column, which tells a header from a title or units. A lone s is a unit."""
    patterns = PARTICLE_NAMES, TIME_NAMES, FRAME_NAMES, COORDINATE_NAMES, VALUE_NAMES, *QUANTITY_NAMES.values()
    patterns += ("u|energy|potential|pmf|free(_energy)?|bin|coor",)
    return plain_name(name) != "s" and any(re.fullmatch(pattern, plain_name(name)) for pattern in patterns)
