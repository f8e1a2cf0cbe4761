"""The embeddable C library: one header, and one source file made of the kernels and the contour loop."""

from __future__ import annotations

import re
from importlib.resources import files


def c_library(banner: str) -> dict[str, str]:
    """The text of symentropy.h and symentropy.c."""
    inversion, generated = files("symentropy.inversion"), files("symentropy.generated.c")
    code = [(inversion / name).read_text("utf-8").strip() for name in ("contour.c", "embedding/library.c")]
    definitions = [
        block.strip().replace("SYMENTROPY_KERNEL", "static inline")
        for name in ("chi_square.c", "ou_terms.c")
        for block in (generated / name).read_text("utf-8").split("\n\n")
    ]
    for block in reversed(definitions):  # a function comes after those that it calls
        name = re.search(r"^static inline [\w ]+ (\w+)\(", block, re.MULTILINE)
        if name and re.search(rf"\b{name[1]}\s*[(:)]", re.sub(r"/\*.*?\*/", "", "".join(code), flags=re.DOTALL)):
            code.insert(0, block)
    head = f'/* {banner} */\n#include "symentropy.h"\n\n#include <complex.h>\n#include <math.h>'
    return {
        "symentropy.h": f"/* {banner} */\n" + (inversion / "embedding/library.h").read_text("utf-8"),
        "symentropy.c": "\n\n".join([head, *code]) + "\n",
    }
