"""How a reader fares on a file whose truth is known."""

import warnings

from gkext import GeodesyError

RIGHT, WARNED, REFUSED, WRONG = "right with no warning", "warned", "refused", "silently wrong"


def outcome(is_right, written, path):
    """A warning that only names the totals which the file does have is no doubt."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            right = is_right(written, path)
        except GeodesyError as error:
            return REFUSED, str(error)
    said = [str(warning.message) for warning in caught]
    if right and getattr(written, "has_other_rows", False):
        said = [message for message in said if "with totals" not in message]
    return (WARNED if said else RIGHT if right else WRONG), " ".join(said)
