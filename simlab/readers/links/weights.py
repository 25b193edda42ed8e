"""What to make of the links' values: each is a weight, or a code for no link, such as 9 or NA.

`reading` holds the user's options. Its `link_codes` are the codes that the user declared.
"""

from dataclasses import replace

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import InputError
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag
from simlab.readers.tables.numbers import among, as_codes

# The values with which surveys usually mark a tie as missing or impossible.
_USUAL_CODES = (9, 10, 11, 88, 98, 99, 999, 9999)
# Rare values other than 0 and 1 look like codes too, if none of them is below this.
_SMALLEST_RARE_CODE = 6
# Values above 1 are rare if there are more than this many ones for each of them.
_ONES_FOR_EACH_RARE_CODE = 9
# A message lists this many different values.
_MOST_VALUES_SHOWN = 8


def with_weights(links: Links, reading: Reading) -> Links:
    """Return the links with their values as weights, which are zero where there is no link.

    Values that cannot be weights are refused. With weights="auto", so are those that look like
    codes but were not declared. With weights="none", every positive weight becomes 1.
    """
    if links.values is None:
        return links
    codes = as_codes(reading.link_codes)
    declared = among(links.values, codes)
    if np.isnan(codes).any():  # a code that is a word, such as NA
        declared |= np.isnan(links.values)
    weights = np.where(declared, 0, links.values)
    _refuse_unusable(links, weights, reading)
    if reading.weights == "none":
        weights = np.sign(weights)

    other_values = np.unique(weights[(weights != 0) & (weights != 1)])
    ones = (weights == 1).sum()
    if reading.weights == "auto" and _look_like_codes(other_values, weights, ones):
        raise _refusal_of_codes(links.name, other_values[:_MOST_VALUES_SHOWN], reading)

    notes = []
    if declared.any():
        notes.append(f"{links.name}: {declared.sum():,} values declared missing are no link.")
    different_weights = len(other_values) + (1 if ones else 0)
    if different_weights > 1:
        notes.append(
            f"{links.name}: links are weighted. With {flag('weights', 'none')} all count the same."
        )
    codes_met = tuple(np.unique(links.values[declared]))
    return replace(links.noting(*notes), values=weights, codes_met=codes_met)


def _refuse_unusable(links: Links, weights: Floats, reading: Reading) -> None:
    """Refuse weights that are negative, infinite or missing."""
    unusable = ~(np.isfinite(weights) & (weights >= 0))
    if not unusable.any():
        return
    first = unusable.argmax()
    shown = map(_as_code, np.unique(weights[unusable])[:_MOST_VALUES_SHOWN])
    raise InputError(
        f"{links.where(first)}: a link has the value {_as_code(weights[first])}. Weights must be "
        "numbers, and not negative. If such values mean no link, give "
        f"{flag('no_link', *reading.link_codes, *shown)}."
    )


def _as_code(value: float) -> str:
    """Write a value as the user would type it in a list of codes."""
    return "NA" if np.isnan(value) else f"{value:.15g}"


def _look_like_codes(other_values: Floats, weights: Floats, ones: int) -> bool:
    """Tell whether the values other than 0 and 1 seem to be codes in a network of 0s and 1s.

    `other_values` holds each such value once, and `ones` counts the `weights` that equal 1.
    """
    if not ones or not len(other_values):
        return False
    if np.isin(other_values, _USUAL_CODES).all():
        return True
    are_rare = ones > _ONES_FOR_EACH_RARE_CODE * (weights > 1).sum()
    return bool(are_rare and (other_values >= _SMALLEST_RARE_CODE).all())


def _refusal_of_codes(name: str, codes: Floats, reading: Reading) -> InputError:
    """Return the error for a network of 0s and 1s that also holds what look like codes."""
    return InputError(
        f"{name} holds 0 and 1, but also {','.join(map(_as_code, codes))}, which look like codes. "
        f"If none is a link, give {flag('no_link', *reading.link_codes, *codes)}. If some are, "
        f"leave them out of that list, and add {flag('weights', 'none')}. If they are weights, "
        f"give {flag('weights', 'values')}."
    )
