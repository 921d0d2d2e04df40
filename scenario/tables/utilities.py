"""Utilities as a table's columns give them."""

import numpy as np

from ...common.errors import InputError
from ...common.limits import MAX_ALPHA, MAX_PRICE_DIGITS
from ...common.own_code import is_reference
from ...model.arrays import Floats
from ...model.utilities.family import Utilities
from ...model.utilities.mixed import MixedUtilities, curve_of
from ..files.headings import PARAMETER_OF
from .table import Table

UTILITY_KEYS = ("utility", "weight", "alpha", "inflection", "exponent")

_KINDS = ("log", "alpha-fair", "linear", "sigmoid")
_EXPONENTS = (0.01, 0.95)


def read_utilities(table: Table, *, video: bool = False) -> Utilities:
    """Each row's utility. A sigmoid is refused unless `video` allows it."""
    given = table.texts("utility") if "utility" in table else []
    own = {kind: given.index(kind) for kind in dict.fromkeys(given) if is_reference(kind)}
    for reference, row in own.items():
        try:
            curve_of(reference).check()
        except InputError as error:
            cause = str(error) if reference in str(error) else f"{reference}: {error}"
            raise table.error("utility", cause, row) from error
    kind = np.array(table.choices("utility", (*_KINDS, *own), "log"))
    is_own = np.isin(kind, [*own])
    plain = _read_family(table, np.where(is_own, "log", kind), video)
    return MixedUtilities.over(plain, np.where(is_own, kind, "")) if own else plain


def _read_family(table: Table, kind: np.ndarray, video: bool) -> Utilities:
    fair, sigmoid = kind == "alpha-fair", kind == "sigmoid"
    if sigmoid.any() and not video:
        cause = 'only the users of "ofdm" and "end-to-end" may have a sigmoid'
        raise table.error("utility", cause, int(sigmoid.argmax()))
    for key, owner in PARAMETER_OF.items():
        if key in table and owner not in kind and not table.is_needless(key):
            raise table.error(key, f'this has no effect unless utility is "{owner}"')
    alpha = table.numbers("alpha", zero=True, most=MAX_ALPHA) if fair.any() else 1.0
    weight, alpha = table.numbers("weight", 1.0), np.where(fair, alpha, 1.0 * (kind == "log"))
    if not sigmoid.any():
        return Utilities.of(weight, alpha)
    inflection = table.numbers("inflection", zero=True)
    exponent = table.numbers("exponent", 1 / 3, zero=True)
    least, most = _EXPONENTS
    if (wrong := sigmoid & (inflection == 0)).any():
        raise table.error("inflection", "a sigmoid needs one above 0", int(wrong.argmax()))
    if (wrong := sigmoid & ((exponent < least) | (exponent > most))).any():
        raise table.error("exponent", f"expected {least} to {most}", int(wrong.argmax()))
    return Utilities(
        np.where(sigmoid, weight * exponent, weight),
        np.where(sigmoid, 1 - exponent, alpha),
        np.where(sigmoid, inflection * (exponent / 2 - 1), 0),
    )


def check_price_range(table: Table, utilities: Utilities, typical_rate: Floats) -> None:
    """Refuse units in which a large alpha would push prices out of floating point."""
    rate = np.where(typical_rate > 0, typical_rate, 1.0)
    digits = np.abs(np.log10(utilities.weight) - utilities.alpha * np.log10(rate))
    if np.any(digits > MAX_PRICE_DIGITS):
        row = int(digits.argmax())
        cause = (
            f"a rate near {rate[row]:.3g} to the power of {utilities.alpha[row]:g} is past "
            f"1e{MAX_PRICE_DIGITS} or its inverse; choose units that bring rates nearer to 1"
        )
        raise table.error("alpha", cause, row)


DRAWN_WEIGHTS = {"uniform": [1, 10]}
