"""What people call the columns of samples and of paths. The patterns are for names that have been made plain."""

from __future__ import annotations

import re
import unicodedata

_NUMBER = r"(_?(id|n|no|nr|num|number|idx|index))?"
_TIME, _TIME_UNIT = (
    r"(position_)?t|(elapsed_)?times?|time_?stamps?",
    r"[fpnuµμm]?s|secs?|seconds?|min|minutes?|h|hours?",
)
#: The names of a track, from the surest down: beside a track's own column, an id is that of the spot.
TRACK_NAMES = (
    rf"(track|trajectory|traj|path){_NUMBER}",
    rf"(particle|bead|walker|molecule){_NUMBER}",
    rf"(run|sample|replica|trial|cell|object){_NUMBER}",
    r"id",
)
PARTICLE_NAMES = "|".join(TRACK_NAMES)
TIMES_WITH_A_UNIT = rf"({_TIME})_({_TIME_UNIT})|tsec|seconds"
TIME_NAMES = rf"{_TIME}|ts|{TIMES_WITH_A_UNIT}"
#: ImageJ counts its slices from 1.
SLICE_NAMES = rf"slice{_NUMBER}"
FRAME_NAMES = rf"frames?{_NUMBER}|(time_?)?step|time_(index|point)|{SLICE_NAMES}"
#: The names of a clock, from the surest down: beside a frame, a step may be a length and a slice a depth.
TIMES_FIRST = r"(position_)?t(_?(s|sec))?|times?(_(s|sec|seconds))?", TIME_NAMES, rf"frames?{_NUMBER}", FRAME_NAMES
FRAMES_FIRST = *TIMES_FIRST[2:], *TIMES_FIRST[:2]
#: A column that only numbers its rows, and one that sums up the others.
INDEX_NAMES, SUMMARY_NAMES = r"|index|idx|row|unnamed_\d+|n|no|i", r"mean|average|avg|median|std|sd|sem|var|sum|total"
#: What numpy calls the arrays that are saved with no names.
UNNAMED_ARRAYS = r"arr_\d"
PATHS_NAMES = r"paths?|positions?|trajector(y|ies)|tracks?|x|y"
#: The names of a coordinate, from the surest down. The groups hold the letter or the number of its axis.
_LENGTH_UNIT = r"(?:_(?:[nuµμm]?m|microns?|px|pixels?))?"
AXIS_NAMES = (
    rf"(?:position_?|pos_?|centroid_|cent(?:er|re)_)?([xyz])(?:_?pos(?:ition)?|_coord(?:inate)?)?{_LENGTH_UNIT}",
    r"([xy])_?(\d)",
    rf"(?:position|pos){_LENGTH_UNIT}",
    r"value|theta|phi|angle",
)
COORDINATE_NAMES = "|".join(AXIS_NAMES)
#: The bare names among those, which are the position if there is one for each of the model's coordinates.
BARE_COORDINATE_NAMES = r"(position_|pos_)?[xyz]|[xy]_?\d|position|pos|theta|phi|angle"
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
#: The scales of a temperature. Once it is normalised, the ordinal sign that is often typed for a degree is an o.
#: In a legacy code page the sign of a degree is read as any letter that is not ASCII.
_DEGREES = r"(?:o|deg(?:rees?)?)?[\W_]*"
KELVIN, CELSIUS = rf"{_DEGREES}(?:k|kelvins?)", rf"(?:[\xc0-\xff]\W?|{_DEGREES})(?:c|celsius|centigrade)"
SCALES = rf"{KELVIN}|{CELSIUS}|{_DEGREES}(?:f|fahrenheit)|[mμu]k|deg(?:rees?)?"
#: The names of a temperature that no one gives to a time.
TEMPERATURE_NAMES = r"(\w+_)?(temp(erature?)?[kcf\d]?|bath)(_\w+)?|t_(k|c|deg_?c|hot|cold)(_\w+)?"
#: The names of a column of remarks, which is often left empty.
REMARK_NAMES = r"(comment|note|remark|annotation|description|memo|kommentar|bemerkung)(s|e|en)?"
#: The spellings of each unit of time.
_SECOND = r"s(?:ec(?:ond)?s?)?"
_TIME_UNITS = {
    "s": _SECOND,
    "ms": rf"(?:m|milli-?){_SECOND}|millis",
    "us": rf"(?:[uµμ]|micro-?){_SECOND}|micros",
    "ns": rf"(?:n|nano-?){_SECOND}",
    "ps": rf"(?:p|pico-?){_SECOND}",
    "fs": rf"(?:f|femto-?){_SECOND}",
    "min": r"min(?:ute)?s?",
    "h": r"h|hrs?|hours?",
    "days": r"days?",
}


def plain_name(name: str) -> str:
    """A name in lower case, without a unit in brackets, and with underscores between its words.

    A T that is in degrees is spelled out, or it would be a time.
    """
    if name[:1] in "Tt" and re.fullmatch(rf"(?i)t[\W_]+(?:{SCALES})\W*", unicodedata.normalize("NFKC", name)):
        return "temperature"
    name = re.sub(r"\s*(?:[(\[].*[)\]]|/ .*)\s*$", "", name).lower().replace("δ", "delta_")
    return re.sub(r"[\W_]+", "_", name).strip("_") if name != "_" else name


def time_unit(title: str) -> str | None:
    """The unit of time in a column's title, in one spelling. Brackets are searched first, and then the last word.

    >>> [time_unit(each) for each in ["Time (sec)", "t_ms", "t (milliseconds) DAQ", "times"]]
    ['s', 'ms', 'ms', None]
    """
    bracketed = re.findall(r"[(\[]\s*(?:in )?([\w-]+)\s*[,;)\]]", title.lower())
    words = re.findall(r"[^\W_]+", title.lower())[1:]
    for word in [*bracketed, *reversed(words)]:
        for unit, spelling in _TIME_UNITS.items():
            if re.fullmatch(spelling, word):
                return unit
    return None


def is_a_capital_t(title: str) -> bool:
    """Whether a title such as T, T (bath) or T_s may be that of a time, and as well that of a temperature."""
    found = re.fullmatch(r"T(?:_?[sh]|(_\w+))?(\W.*)?", title.strip())
    return bool(found and not time_unit(f"T{found[1] or ''}{found[2] or ''}"))


def is_a_known_name(name: str) -> bool:
    """Whether a cell is a usual name of a column, which tells a header from a title or units. A lone s is a unit."""
    patterns = PARTICLE_NAMES, TIME_NAMES, FRAME_NAMES, COORDINATE_NAMES, VALUE_NAMES, *QUANTITY_NAMES.values()
    patterns += ("u|energy|potential|pmf|free(_energy)?|bin|coor|temperature",)
    return plain_name(name) != "s" and any(re.fullmatch(pattern, plain_name(name)) for pattern in patterns)
