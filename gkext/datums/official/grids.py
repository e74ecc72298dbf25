"""The published grid files, and where they are kept. They belong to their publishers."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from gkext.errors import GeodesyError


class Grid(NamedTuple):
    name: str
    sha256: str


class Publication(NamedTuple):
    country: str
    credit: str
    address: str
    grids: tuple[Grid, ...]


CZECH_TABLE = Grid(
    "cz_cuzk_table_-y-x_3_v1710.tif",
    "9f7b519e8928ec9663b916c07708d956821d09a0e25b61c742e31995d183148c",
)
CZECH_GEOID = Grid(
    "cz_cuzk_CR-2005.tif",
    "2fba4e5bcd3e48f737b3655d5a7c196de1c56e199967f7e12311710646d4f0a1",
)
SLOVAK_SHIFTS = Grid(
    "sk_gku_JTSK03_to_JTSK.tif",
    "e51fea1de2103b80cb843a01b168e4613f9ec0165d4aecbb93c389db6946078e",
)
SLOVAK_BPV = Grid(
    "sk_gku_Slovakia_ETRS89h_to_Baltic1957.tif",
    "d280e6f7f6c84714d4c060519cf2213a43c0f9064f2cd3de23265a2671c7e865",
)
SLOVAK_EVRF = Grid(
    "sk_gku_Slovakia_ETRS89h_to_EVRF2007.tif",
    "5aaa74996dbf0aab2d2eed82679541e735817f7cb5163500b4e350bde7ecc3e5",
)
POLISH_EVRF = Grid(
    "pl_gugik_geoid2021-PL-EVRF2007-NH.tif",
    "8b806d084296c0b8070a9cc9ad6d28218141e089e3ff0573254870447f361788",
)
POLISH_EVRF_2011 = Grid(
    "pl_gugik_geoid2011-PL-EVRF2007-NH.tif",
    "345a7fb62adffab6c8e864b18239d64e519d19b815418c5af522a254630e3182",
)
POLISH_KRON = Grid(
    "pl_gugik_geoid2011-PL-KRON86-NH.tif",
    "16bb69272fdce5e812f7d1c81facd3fb0bf1489e298cbdf82abfe7e73690daa8",
)
ROMANIAN = Grid(
    "rom_grid3d_25.09.json",
    "941b56ee76434397086bc869246ac7da9bea40022b3f7775acd229692bf58574",
)

_BY = "CC BY 4.0, https://creativecommons.org/licenses/by/4.0/"
_PROJ = "https://cdn.proj.org"
PUBLICATIONS = {
    "CZ": Publication("Czechia", f"© ČÚZK, {_BY}", _PROJ, (CZECH_TABLE, CZECH_GEOID)),
    "SK": Publication(
        "Slovakia", f"© GKÚ Bratislava, {_BY}", _PROJ, (SLOVAK_SHIFTS, SLOVAK_BPV, SLOVAK_EVRF)
    ),
    "PL": Publication(
        "Poland", f"© GUGiK, {_BY}", _PROJ, (POLISH_EVRF, POLISH_EVRF_2011, POLISH_KRON)
    ),
    "RO": Publication(
        "Romania",
        "© Centrul Național de Cartografie (RomGEO), CC BY-ND 4.0, "
        "https://creativecommons.org/licenses/by-nd/4.0/",
        "https://raw.githubusercontent.com/cartografie-ro/romgeo-grid/"
        "87dfb9705d06caea8613f673cbb872b6f485fde2/grids/25.09",
        (ROMANIAN,),
    ),
}


def grid_folder() -> Path:
    """The folder in which the grids are kept."""
    from platformdirs import user_data_path

    named = os.environ.get("GKEXT_GRIDS")
    if named:
        return Path(named).expanduser().absolute()
    return user_data_path("gkext", appauthor=False) / "grids"


class GridFile(NamedTuple):
    """An installed grid. It serves as a cache's key, so that a file that has been replaced is read again."""

    path: Path
    changed: int
    country: str

    def damaged(self, error: Exception) -> GeodesyError:
        return GeodesyError(
            f"Cannot read the grid {self.path} ({str(error)[-200:]}). Get it again with: gkext "
            f"install-grids {self.country}"
        )


def find_grid(grid: Grid) -> GridFile:
    """The grid's file. It is looked for on every use, so that one is seen as soon as it is installed."""
    country = next(
        code for code, p in PUBLICATIONS.items() if grid.name in (own.name for own in p.grids)
    )
    path = grid_folder() / grid.name
    if not path.is_file():
        raise GeodesyError(
            f"The official method of {PUBLICATIONS[country].country} needs the grid {grid.name}, which is "
            f"not in {path.parent}. Get it with: gkext install-grids {country}"
        )
    return GridFile(path, path.stat().st_mtime_ns, country)
