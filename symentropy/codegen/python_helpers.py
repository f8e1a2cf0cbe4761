"""The functions that generated Python carries with it. They call no builtin that a kernel's name could hide."""

NUMPY_HELPERS = {
    "_besseli": '''(order: Number, x: Number) -> Number:
    """SciPy's own gives zero or NaN for a tiny x, where one term of the series is exact, and NaN for a huge one."""
    from scipy import special

    with np.errstate(all="ignore"):
        order = np.where(order == np.floor(order), np.abs(order), np.sign(order) * np.maximum(np.abs(order), 1e-100))
        size, parity = np.abs(x), np.sign(x) ** order
        near = np.exp(order * (np.log(size) - np.log(2)) - special.gammaln(order + 1)) * special.gammasgn(order + 1)
        value = np.where(size > 1e4 + 2 * np.abs(order), parity * np.inf, special.iv(order, x))
        return np.where((size > 0) & (size < 1e-20), parity * near, value)''',
    "_besselk": '''(order: Number, x: Number) -> Number:
    """SciPy's own gives zero long before the value underflows, and infinity for a tiny x, where two terms are exact."""
    from scipy import special

    with np.errstate(all="ignore"):
        order = np.maximum(np.abs(order), 1e-100)
        far = special.kve(order, np.clip(x, 600, 1e6)) * np.exp(-np.abs(x) / 2) * np.exp(-np.abs(x) / 2)
        log_gamma, scale = special.gammaln(1 + order), np.log(2) - np.log(x)
        odd = -np.euler_gamma * order - special.zeta(3) / 3 * order**3  # the odd part of ln gamma(1 + order)
        odd = np.where(order < 1e-3, odd, (log_gamma - special.gammaln(1 - np.minimum(order, 0.5))) / 2)
        near = np.exp(log_gamma + order * scale - np.log(2 * order)) * -np.expm1(-2 * (odd + order * scale))
        return np.where(x > 600, far, np.where(x < 1e-150, near, special.kv(order, x)))''',
    "_loggamma": '''(x: Number) -> Number:
    """SciPy's own overflows at a subnormal x."""
    from scipy import special

    is_tiny = (x > 0) & (x < 1e-300)
    return special.loggamma(x + is_tiny) - np.log(np.where(is_tiny, x, 1))''',
    "_log_gamma": """(x: Number) -> Number:
    from scipy import special

    is_positive = (x > -np.inf) & (np.floor(x) / 2 == np.floor(x / 2))
    return np.where(x >= 0, _loggamma(np.abs(x)), np.where(is_positive, special.gammaln(x), np.nan))""",
    "_sinc": '''(x: Number) -> Number:
    """By half the angle, since the sine of a complex number overflows before the quotient does."""
    is_plain = ~(np.isinf(x) | (np.abs(x) < 1e-9))
    half = np.where(is_plain, x, 1) / 2
    return np.where(is_plain, np.sin(half) / half * np.cos(half), np.abs(x) < 1)''',
    "_overflowed": '''(x: Number) -> Number:
    """A complex infinity whose reciprocal is zero, as in C. numpy's is NaN if both parts are infinite."""
    return np.where(np.isinf(x), np.inf, x)''',
    "_complex_log1p": '''(x: Number) -> Number:
    """numpy's own loses the real part of a small complex argument."""
    return np.where(np.abs(x) < 0.25, x + _log1pmx(x), np.log(1 + x))''',
    "_log1pmx": '''(x: Number) -> Number:
    """log(1 + x) - x; for small x by the series of atanh(x / (2 + x))."""
    small = np.abs(x) < 0.25
    near = np.where(small, x, 0)
    y = near / (2 + near)
    series = np.polyval(2 / np.arange(21, 1, -2), y * y)
    return np.where(small, y * (y * y * series - near), np.log(1 + x) - x)''',
    "_log_cosh": """(x: Number) -> Number:
    x = np.abs(x)
    near = np.log1p(2 * np.sinh(np.minimum(x, 1) / 2) ** 2)
    return np.where(x < 1, near, x + np.log1p(np.expm1(-2 * x) / 2))""",
    "_log_erfc": """(x: Number) -> Number:
    from scipy import special

    near = np.log1p(-special.erf(np.minimum(x, 1)))
    return np.where(x < 0.5, near, np.log(2) + special.log_ndtr(-np.sqrt(2) * x))""",
    "_beside": '''(x: Number) -> Number:
    """On the real line, the side of a cut that SymPy takes for asin, acos and atanh."""
    return np.where((np.imag(x) == 0) & (np.real(x) > 0), np.conj(x + 0j), x + 0j)''',
    "_sum": """(term: Any, low: Number, high: Number) -> Number:
    is_valid = (low == np.floor(low)) & (high == np.floor(high)) & (np.abs(high - low) <= 1e8) & (np.abs(low) < 1e15)
    total = np.where(is_valid, 0.0, np.nan)
    for step in np.arange(np.max(np.where(is_valid, high - low, 0), initial=0) + 1.0):
        total = total + np.where(is_valid & (low + step <= high), term(low + step), 0)
    return total""",
    "_matrix": '''(rows: int, *entries: Number) -> Number:
    """A matrix has its rows and its columns along the last two axes."""
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1) + 0.0
    return stacked.reshape(*stacked.shape[:-1], rows, stacked.shape[-1] // rows)''',
}
MPMATH_HELPERS = {
    "_log1pmx": '''(x: Number, mp: Any) -> Number:
    """log(1 + x) - x, with extra bits to cover the cancellation."""
    if x != 0 and mp.mag(x) < -mp.prec - 2:
        return -x * x / 2
    with mp.extraprec(max(0, -mp.mag(x)) if x != 0 else 0):
        return mp.log1p(x) - x''',
    "_log_cosh": """(x: Number, mp: Any) -> Number:
    return mp.log1p(2 * mp.sinh(x / 2) ** 2)""",
    "_log_erfc": """(x: Number, mp: Any) -> Number:
    return mp.log1p(-mp.erf(x)) if x < 0.5 else mp.log(mp.erfc(x))""",
    "_logaddexp": """(x: Number, y: Number, mp: Any) -> Number:
    return (x if x > y else y) + mp.log1p(mp.exp(mp.convert(0) if x == y else -abs(x - y)))""",
    "_log_gamma": """(x: Number, mp: Any) -> Number:
    return mp.loggamma(x) if x > 0 else _real(mp.log(mp.gamma(x)), mp)""",
    "_atan2": '''(y: Number, x: Number, mp: Any) -> Number:
    """mpmath's own has no value at two infinities, and has one at an infinity and NaN."""
    if x != x or y != y:
        return mp.nan
    return mp.atan2(mp.sign(y), mp.sign(x)) if mp.isinf(x) and mp.isinf(y) else mp.atan2(y, x)''',
    "_inverse": '''(function: Any, x: Number, mp: Any) -> Number:
    """mpmath's inverse functions add a complex argument to one, and so lose a small part, and the side of a cut."""
    sizes = [abs(mp.mag(part)) for part in (x.real, x.imag) if part and mp.isfinite(part)]
    with mp.extraprec(2 * builtins.min(builtins.sum(sizes), 10**4)):
        value = function(x)
    return +value''',
    "_Max": """(x: Number, y: Number, mp: Any) -> Number:
    return x if x != x or x > y else y""",
    "_Min": """(x: Number, y: Number, mp: Any) -> Number:
    return x if x != x or x < y else y""",
    "_pow": '''(base: Number, exponent: Number, mp: Any) -> Number:
    """mpmath's own gives NaN in these cases, where doubles have a value."""
    if exponent == 0 or base == 1:
        return mp.convert(1)
    return mp.convert(0) if base == 0 and exponent.real > 0 else base**exponent''',
    "_real_pow": '''(base: Number, exponent: Number, mp: Any) -> Number:
    """A power of a base that may be negative. As in IEEE 754, its sign is dropped at a fractional power of -inf."""
    is_unsigned = abs(exponent) == float("inf") or (base == -float("inf") and exponent % 1 != 0)
    return _real(_pow(abs(base) if is_unsigned else base, exponent, mp), mp)''',
    "_real": '''(value: Number, mp: Any) -> Number:
    """A real function is NaN outside its domain, as it is in doubles."""
    if value.__class__.__name__ != "mpc":
        return value
    return mp.nan if value.imag else value.real''',
    "_special": """(function: Any, order: Number, x: Number, mp: Any) -> Number:
    # I and K are even in a whole order, and mpmath may fail on a negative one.
    if order != order or x != x:
        return mp.nan
    if mp.isinf(x):
        size = mp.inf if function == mp.besseli else mp.convert(0)
        return size if x > 0 else (-1) ** int(order % 2) * size if size and mp.isint(order) else mp.nan
    return _real(function(abs(order) if mp.isint(order) else order, x), mp)""",
    "_sum": """(term: Any, low: Number, high: Number, mp: Any) -> Number:
    if not (mp.isint(low) and mp.isint(high) and abs(high - low) <= 10**8 and abs(low) < 10**15):
        return mp.nan
    return mp.fsum(term(low + step) for step in mp.arange(high - low + 1) if high >= low)""",
    "_patiently": '''(formula: Any, x: Number, centre: Number, limit: Number, bits: int, order: int, mp: Any) -> Number:
    """A formula that loses bits - order log2|x - centre| bits in cancelling, with that many more."""
    if x == centre:
        return limit
    lost = bits - order * mp.mag(x - centre) if mp.isfinite(x) else 0
    with mp.extraprec(lost + 30 if lost > 0 else 30):
        return formula(x)''',
    "_eliminated": '''(matrix: Any, mp: Any) -> Any:
    """The determinant, and the inverse if there is one. mpmath's own take a small pivot for zero."""
    rows = [ours + one for ours, one in builtins.zip(matrix.tolist(), mp.eye(matrix.rows).tolist())]
    determinant, places = mp.convert(1), builtins.range(matrix.rows)
    for k in places:
        best = builtins.max(places[k:], key=lambda i: abs(rows[i][k]))
        rows[k], rows[best] = rows[best], rows[k]
        determinant *= rows[k][k] if best == k else -rows[k][k]
        if not determinant:
            return determinant, None
        pivot = [entry / rows[k][k] for entry in rows[k]]
        rows = [[entry - row[k] * other for entry, other in builtins.zip(row, pivot)] for row in rows]
        rows[k] = pivot
    return determinant, mp.matrix([row[matrix.rows :] for row in rows])''',
    "_power": """(matrix: Any, count: int, mp: Any) -> Any:
    base = _eliminated(matrix, mp)[1] if count < 0 else matrix
    if base is None:
        raise ZeroDivisionError("the matrix is singular")
    return base ** abs(count)""",
    "_raised": '''(matrix: Any, mp: Any) -> Any:
    """An array of doubles as one of mpmath numbers. Any other matrix has an arithmetic of its own."""
    if matrix.__class__.__name__ == "ndarray":
        return matrix if matrix.dtype.hasobject else matrix.astype("O") * mp.convert(1)
    return mp.matrix(matrix) if matrix.__class__.__name__ == "list" else matrix''',
    "_trace": """(matrix: Any, mp: Any) -> Number:
    return mp.fsum(matrix[int(k), int(k)] for k in mp.arange(matrix.rows))""",
}
