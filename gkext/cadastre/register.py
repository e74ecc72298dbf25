"""Joining a separate register's areas to parcels by their ids."""

from __future__ import annotations

import pandas as pd

from gkext.errors import listing
from gkext.names import as_text


def _as_keys(ids: pd.Series, numeric: bool) -> pd.Series:
    """Ids as text. If the other side holds numbers, which have no leading zeros, these lose theirs."""
    text = ids.astype(object).map(lambda v: as_text(v).strip(), na_action="ignore")
    text = text.astype(object).where(text.notna() & (text != ""))
    return text.replace(r"^0+(?=\d+$)", "", regex=True) if numeric else text


def join_register(
    parcel_ids: pd.Series, register_ids: pd.Series, areas: pd.Series
) -> tuple[pd.Series, list[str]]:
    """Each parcel's registered area, and a sentence for each kind of id that does not match one to one."""
    numeric = "f" in (kinds := parcel_ids.dtype.kind + register_ids.dtype.kind) or "i" in kinds
    ours, theirs = _as_keys(parcel_ids, numeric), _as_keys(register_ids, numeric)
    entries = pd.DataFrame({"id": theirs, "area": areas}).dropna(subset="id").drop_duplicates()
    conflicting = entries["id"].duplicated(keep=False)
    repeated = theirs[theirs.duplicated() & theirs.notna()]
    kinds_of_trouble = {
        "Unmatched parcel ids, not in the register": ours[~ours.isin(entries["id"]) & ours.notna()],
        "Unmatched register ids, with no parcel": theirs[~theirs.isin(ours) & theirs.notna()],
        "Ids repeated among the parcels, each checked against the whole registered area": ours[
            ours.duplicated() & ours.notna()
        ],
        "Ids repeated in the register with the same area": repeated[
            ~repeated.isin(entries["id"][conflicting])
        ],
        "Ids repeated in the register with different areas, and so not checked": entries["id"][
            conflicting
        ],
    }
    notes = [
        f"{kind}: {ids.nunique():,} ({listing(ids.unique()[:9], 8)})."
        for kind, ids in kinds_of_trouble.items()
        if len(ids)
    ]
    for kind, ids in (("Parcels", ours), ("Register rows", theirs)):
        notes += [f"{kind} without an id: {ids.isna().sum():,}."] * bool(ids.isna().any())
    return ours.map(entries[~conflicting].set_index("id")["area"]).rename(areas.name), notes
