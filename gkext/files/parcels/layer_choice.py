"""Which of the layers are the parcels."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations
from pathlib import PurePosixPath
from typing import NamedTuple

import pyproj
import shapely

from gkext.array_types import Geometries
from gkext.cadastre.shapes import share_ground
from gkext.errors import GeodesyError, listing, warn
from gkext.files.extensions import PRINCIPAL, TEXT
from gkext.files.parcels.formats.national import NATIONAL_LAYERS, recognise
from gkext.files.parcels.layers import Layer, ReadOptions
from gkext.geometry.wkb_columns import NO_GEOMETRY, readable_shapes
from gkext.text.names import find_name, key, speaks_of_buildings, speaks_of_parcels

_KINDS = {NO_GEOMETRY: "empty", 0: "points", 1: "lines", 2: "polygons"}


def _is_national(layer: Layer) -> bool:
    return key(layer.name) in NATIONAL_LAYERS


def _has_polygons(layer: Layer) -> bool:
    return layer.preview.dimension == 2


# The strongest first. Names come before contents, which may cost a pass over the file.
_EVIDENCE: tuple[Callable[[Layer], bool], ...] = (
    lambda layer: _is_national(layer) and _has_polygons(layer),
    lambda layer: speaks_of_parcels(layer.name) and _has_polygons(layer),
    _is_national,  # even without polygons, or buildings would pass for them
    lambda layer: _has_polygons(layer) and recognise(layer.name, layer.preview.fields) is not None,
    _has_polygons,
    lambda layer: layer.preview.dimension != NO_GEOMETRY,
    lambda layer: True,
)


def choose_layers(layers: list[Layer], options: ReadOptions, place: str) -> list[Layer]:
    """The layers to read as one: those that are named, or else the parcels and all that are like them."""
    wanted = options.layer
    if not layers:
        raise GeodesyError(
            f"{place} has no layer with geometry.",
            "for a plain table use gkext.read_table()",
            "for a table of areas use gkext report --register",
        )
    if options.of_points:
        return _of_points(layers, wanted, place)
    if wanted is not None:
        return _listed(layers, wanted, place)
    if len(layers) == 1:
        return layers
    best = _by_evidence(_foremost(layers, 2))
    if not _are_alike(best) or _have_overlapping_folders(best):
        raise _several(best, layers, place)
    chosen = _with_their_like(best, layers)
    if speaks_of_buildings(best[0].name):
        warn(
            f"{place} has no layer of parcels, so {best[0].name} was read.",
            "name a layer with layer=",
        )
    return chosen


def could_be_parcels(layer: Layer, chosen: list[Layer], options: ReadOptions) -> bool:
    """Whether it is only a guess that a layer which was not chosen holds something else."""
    if options.layer is not None or options.of_points or speaks_of_buildings(layer.name):
        return False
    if any(_is_national(other) and other.file.path == layer.file.path for other in chosen):
        return False
    return _has_polygons(layer)


def _several(tied: list[Layer], layers: list[Layer], place: str) -> GeodesyError:
    labels = {id(layer): label for label, layer in labelled_layers(layers).items()}
    shown = [f"{labels[id(layer)]} ({_KINDS[layer.preview.dimension]})" for layer in tied[:41]]
    return GeodesyError(
        f"{place} has several layers that could be the parcels: {listing(shown, 40)}.",
        "choose with layer=, which takes several with commas between them",
    )


def _listed(layers: list[Layer], wanted: str, place: str) -> list[Layer]:
    """The layers of one name, or of several with commas between them."""
    is_one_name = not isinstance(wanted, str) or "," not in wanted or _spelt(layers, wanted)
    chosen: dict[int, Layer] = {}
    for name in [wanted] if is_one_name else map(str.strip, wanted.split(",")):
        named = _named(layers, name)
        if not _are_alike(named):
            raise _several(named, layers, place)
        chosen |= {id(layer): layer for layer in named}
    return list(chosen.values())


def _rank(layer: Layer) -> int:
    """Data formats come first, then text, and last the formats that exports are usually in."""
    if layer.file.suffix in PRINCIPAL:
        return 0
    return 1 if layer.file.suffix in TEXT else 2


def _foremost(layers: list[Layer], dimension: int) -> list[Layer]:
    """Those of the first rank that has geometry of that dimension."""
    ranks = sorted(set(map(_rank, layers)))
    for rank in ranks if len(ranks) > 1 else ():
        of_rank = [layer for layer in layers if _rank(layer) == rank]
        if any(layer.preview.dimension == dimension for layer in of_rank):
            return of_rank
    return layers


class _Ground(NamedTuple):
    polygons: Geometries  # of a large layer, only the first
    crs: pyproj.CRS | None


def _ground(layer: Layer) -> _Ground:
    piece = next(layer.pieces())
    shapes = readable_shapes(piece.table[piece.geometry])
    return _Ground(shapes[shapely.area(shapes) > 0], piece.crs)


def _have_overlapping_folders(layers: list[Layer]) -> bool:
    """Folders that lie on one another are themes or versions, and not parts of one layer."""
    pairs = [(a, b) for a, b in combinations(layers, 2) if a.is_folder and a.file == b.file]
    paired = {id(layer): layer for pair in pairs for layer in pair}
    polygons = {number: _ground(layer).polygons for number, layer in paired.items()}
    return any(share_ground(polygons[id(a)], polygons[id(b)]) for a, b in pairs)


def _with_their_like(best: list[Layer], layers: list[Layer]) -> list[Layer]:
    """With the layers whose names say less, but which have the same fields and cover other ground."""
    chosen = {id(layer) for layer in best}
    like = [layer for layer in layers if id(layer) not in chosen and _alike(best[0], layer)]
    like = list(filter(_has_polygons, like))
    covered = list(map(_ground, best)) if like else []
    for layer in like:
        ground = _ground(layer)
        is_apart = not any(share_ground(ground.polygons, other.polygons) for other in covered)
        if is_apart and ground.crs == covered[0].crs:
            chosen.add(id(layer))
            covered.append(ground)
    return [layer for layer in layers if id(layer) in chosen]


def _are_alike(layers: list[Layer]) -> bool:
    return all(_alike(layers[0], other) for other in layers[1:])


def _of_points(layers: list[Layer], wanted: str | None, place: str) -> list[Layer]:
    if wanted is not None:
        return _named(layers, wanted)
    chosen = [layer for layer in _foremost(layers, 0) if layer.preview.dimension == 0] or layers[:1]
    if not _are_alike(chosen):
        raise GeodesyError(
            f"{place} has several layers of points: {listing(labelled_layers(chosen), 40)}.",
            "choose one with layer=",
        )
    return chosen


def _by_evidence(layers: list[Layer]) -> list[Layer]:
    """The layers with the strongest evidence, and those in other files that are like them."""
    best = next(filter(None, ([layer for layer in layers if test(layer)] for test in _EVIDENCE)))

    def is_like_the_best(layer: Layer) -> bool:
        return _alike(best[0], layer) and (_same_name(best[0], layer) or _is_nameless(layer))

    chosen = {id(layer) for layer in best}
    return [layer for layer in layers if id(layer) in chosen or is_like_the_best(layer)]


def _is_nameless(layer: Layer) -> bool:
    """A file's name says nothing, where its fields are those of a national cadastre's parcels."""
    return recognise("", layer.preview.fields) is not None


def _same_name(a: Layer, b: Layer) -> bool:
    return key(a.name) == key(b.name)


def _alike(a: Layer, b: Layer) -> bool:
    """Whether they may be parts of one layer. A file's own layers are not, nor one in two formats."""
    if type(a) is not type(b):
        return False
    are_folders_of_one_file = a.is_folder and a.file.path == b.file.path
    if a.file.path.with_suffix("") == b.file.path.with_suffix("") and not are_folders_of_one_file:
        return False
    if _same_name(a, b):
        return True
    if speaks_of_buildings(a.name) != speaks_of_buildings(b.name):
        return False
    dimensions = {a.preview.dimension, b.preview.dimension} - {NO_GEOMETRY}
    ours, theirs = ({key(name) for name in layer.preview.fields} for layer in (a, b))
    share_most_fields = len(ours & theirs) >= 0.8 * len(ours | theirs)
    return len(dimensions) < 2 and share_most_fields


def labelled_layers(layers: list[Layer]) -> dict[str, Layer]:
    """The layers by their labels: the name alone if that tells them apart, and otherwise with the file."""
    if len({layer.name for layer in layers}) == len(layers):
        return {layer.name: layer for layer in layers}
    return {f"{layer.file.shown}/{layer.name}": layer for layer in layers}


def _named(layers: list[Layer], wanted: str) -> list[Layer]:
    """The layers of that name, or an error that lists the names."""
    if found := _spelt(layers, wanted):
        return found
    labels = labelled_layers(layers)
    return [labels[find_name(labels, wanted, "layer")]]


def _spelt(layers: list[Layer], wanted: str) -> list[Layer]:
    """Those that the name means: the layer's own, its file's, or both."""

    def spellings(layer: Layer) -> list[str]:
        file = PurePosixPath(layer.file.shown)
        places = [str(file), str(file.with_suffix("")), file.stem, str(file.parent)]
        return [*(f"{place}/{layer.name}" for place in places), *places]

    for names_of in (lambda layer: [layer.name], spellings):
        for spelt in (str, key):
            found = [layer for layer in layers if spelt(wanted) in map(spelt, names_of(layer))]
            if found:
                found = _foremost(found, 2)
                return found if names_of is not spellings else _by_evidence(found)
    return []
