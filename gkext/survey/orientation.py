"""Where the zero of a station's horizontal circle points, from its shots to known points.

Each backsight gives its own answer. Those that agree with most others are averaged, with weights by
the square of their length, and the rest are outvoted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gkext.array_types import Bools, Floats, Ints
from gkext.numerics.angles import signed


class Backsights(NamedTuple):
    """For each shot."""

    zero: Floats  # the azimuth of the circle's zero in degrees, or NaN if the shot is no backsight
    length: Floats


def allowed_misclosure(length: Floats) -> Floats:
    """The metres by which a sound shot of this length may miss: 5 cm, and 20″ of its length."""
    return 0.05 + 1e-4 * length


def orient(backsights: Backsights, station: Ints, run: Ints) -> tuple[Floats, Bools]:
    """The azimuth of the zero for each shot, and which backsights disagree with their station's others.

    A station that was set up again, with its circle turned, shows as runs of rows that disagree with
    one another while each has backsights that agree. Each run then has its own zero.
    """
    zero, disagrees = _consensus(backsights, station)
    own_zero, disagrees_within = _consensus(backsights, run)
    is_unsettled = np.isnan(own_zero) | disagrees_within
    was_turned = np.isin(station, station[disagrees]) & ~np.isin(station, station[is_unsettled])
    return np.where(was_turned, own_zero, zero), disagrees & ~was_turned


def _consensus(backsights: Backsights, setup: Ints) -> tuple[Floats, Bools]:
    """Without a majority the longest sight leads, and all of the setup's backsights disagree."""
    table = pd.DataFrame({"setup": setup, **backsights._asdict()}).dropna(subset="zero")
    table["slack"] = np.degrees(allowed_misclosure(table["length"]) / table["length"])
    pairs = table.reset_index().merge(table, on="setup", suffixes=("", "_other"))
    apart = np.abs(signed((pairs["zero"] - pairs["zero_other"]).to_numpy()))
    agree = apart <= pairs["slack"] + pairs["slack_other"]
    votes = agree.groupby(pairs["index"]).mean()
    ranked = table.assign(votes=votes).sort_values(["votes", "length"], ascending=False)
    leaders = ranked.drop_duplicates("setup").set_index("setup")
    leader = leaders.loc[table["setup"]].set_axis(table.index)

    offset = signed((table["zero"] - leader["zero"]).to_numpy())
    follows = np.abs(offset) <= table["slack"] + leader["slack"]
    weight = table["length"] ** 2 * follows
    sums = pd.DataFrame({"moment": weight * offset, "weight": weight}).groupby(table["setup"]).sum()
    zero = leaders["zero"] + sums["moment"] / sums["weight"]
    disagrees = np.zeros(len(setup), bool)
    disagrees[table.index] = ~follows | (leader["votes"] <= 0.5)
    return zero.reindex(setup).to_numpy(float), disagrees
