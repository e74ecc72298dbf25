"""Which of the layers are the parcels."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import PurePosixPath

from gkext.errors import GeodesyError, listing, warn
from gkext.files.formats.national import NATIONAL_LAYERS, recognise
from gkext.files.layers import NO_GEOMETRY, Layer, ReadOptions
from gkext.text.names import find_name, key, speaks_of_buildings, speaks_of_parcels

_KINDS = {NO_GEOMETRY: "empty", 0: "points", 1: "lines", 2: "polygons"}


def _is_national(layer: Layer) -> bool:
    return key(layer.name) in NATIONAL_LAYERS


def _has_polygons(layer: Layer) -> bool:
    return layer.outline.dimension == 2


# The strongest first. Names come before contents, which may cost a pass over the file.
_EVIDENCE: tuple[Callable[[Layer], bool], ...] = (
    lambda layer: _is_national(layer) and _has_polygons(layer),
    lambda layer: speaks_of_parcels(layer.name) and _has_polygons(layer),
    _is_national,  # even without polygons, or buildings would pass for them
    lambda layer: _has_polygons(layer) and recognise(layer.name, layer.outline.fields) is not None,
    _has_polygons,
    lambda layer: layer.outline.dimension != NO_GEOMETRY,
    lambda layer: True,
)


def choose_layers(layers: list[Layer], options: ReadOptions, place: str) -> list[Layer]:
    """One layer, or its like from each of several files."""
    wanted = options.layer
    if not layers:
        raise GeodesyError(
            f"{place} has no layer with geometry. For a plain table use gkext.read_table."
        )
    if options.of_points:
        return _of_points(layers, wanted, place)
    if wanted is not None:
        chosen = _named(layers, wanted)
    elif len(layers) == 1:
        return layers
    else:
        chosen = _by_evidence(layers)
    if not all(_alike(chosen[0], other) for other in chosen[1:]):
        labels = {id(layer): label for label, layer in _by_label(layers).items()}
        shown = [
            f"{labels[id(layer)]} ({_KINDS[layer.outline.dimension]})" for layer in chosen[:41]
        ]
        raise GeodesyError(
            f"{place} has several layers that could be the parcels: {listing(shown, 40)}. Choose one "
            "with layer=."
        )
    if wanted is None and speaks_of_buildings(chosen[0].name):
        warn(
            f"{place} has no layer of parcels, so {chosen[0].name} was read. Name a layer with layer=."
        )
    return chosen


def _of_points(layers: list[Layer], wanted: str | None, place: str) -> list[Layer]:
    if wanted is not None:
        return _named(layers, wanted)
    chosen = [layer for layer in layers if layer.outline.dimension == 0] or layers[:1]
    if not all(_alike(chosen[0], other) for other in chosen[1:]):
        raise GeodesyError(
            f"{place} has several layers of points: {listing(_by_label(chosen), 40)}. Choose one with layer=."
        )
    return chosen


def _by_evidence(layers: list[Layer]) -> list[Layer]:
    """With the layers in other files that are like the best, though their names say less."""
    best = next(filter(None, ([layer for layer in layers if test(layer)] for test in _EVIDENCE)))
    return [
        layer
        for layer in layers
        if any(layer is other for other in best)
        or (_alike(best[0], layer) and (_same_name(best[0], layer) or _is_nameless(layer)))
    ]


def _is_nameless(layer: Layer) -> bool:
    """A file's name says nothing, where its fields are those of a national cadastre's parcels."""
    return recognise("", layer.outline.fields) is not None


def _same_name(a: Layer, b: Layer) -> bool:
    return key(a.name) == key(b.name)


def _alike(a: Layer, b: Layer) -> bool:
    """Whether they are parts of one layer: not of one file, nor one layer in two formats."""
    if a.file.path == b.file.path or type(a) is not type(b):
        return False
    if a.file.path.with_suffix("") == b.file.path.with_suffix(""):
        return False
    if _same_name(a, b):
        return True
    if speaks_of_buildings(a.name) != speaks_of_buildings(b.name):
        return False
    dimensions = {a.outline.dimension, b.outline.dimension} - {NO_GEOMETRY}
    ours, theirs = ({key(name) for name in layer.outline.fields} for layer in (a, b))
    return len(dimensions) < 2 and len(ours & theirs) >= 0.8 * len(ours | theirs)


def _by_label(layers: list[Layer]) -> dict[str, Layer]:
    """By name alone if that tells them apart, and otherwise with their files."""
    if len({layer.name for layer in layers}) == len(layers):
        return {layer.name: layer for layer in layers}
    return {f"{layer.file.shown}/{layer.name}": layer for layer in layers}


def _named(layers: list[Layer], wanted: str) -> list[Layer]:
    """By the layer's name, by its file's, or by both."""

    def spellings(layer: Layer) -> list[str]:
        file = PurePosixPath(layer.file.shown)
        places = [str(file), str(file.with_suffix("")), file.stem, str(file.parent)]
        return [*(f"{place}/{layer.name}" for place in places), *places]

    for names_of in (lambda layer: [layer.name], spellings):
        for spelt in (str, key):
            found = [layer for layer in layers if spelt(wanted) in map(spelt, names_of(layer))]
            if found:
                return found if names_of is not spellings else _by_evidence(found)
    labels = _by_label(layers)
    return [labels[find_name(labels, wanted, "layer")]]
