"""Parcels from a DXF drawing: closed polylines or a network of lines, numbered by the text in them."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from gkext.advice import advice
from gkext.array_types import Geometries, Ints
from gkext.cadastre.building import (
    NO_LABEL,
    Faces,
    faces_of_network,
    faces_of_outlines,
    label_faces,
    warn_of_loose_work,
)
from gkext.cadastre.shapes import share_ground
from gkext.errors import GeodesyError, listing, plural
from gkext.files.evidence import most
from gkext.files.parcels.formats.dxf_entities import Drawing, Kind, read_drawing
from gkext.files.parcels.formats.dxf_tags import (
    PARCEL_NUMBERS,
    PARCELS,
    TaggedParcels,
    point_names,
    tagged_parcels,
)
from gkext.files.parcels.gdal import gdal_layers
from gkext.files.parcels.layers import (
    DataFile,
    Layer,
    LeftOut,
    Piece,
    Preview,
    ReadOptions,
)
from gkext.geometry.wkb_columns import from_shapes
from gkext.lazy import cached_property
from gkext.text.names import (
    find_name,
    key,
    names_an_area,
    speaks_of_buildings,
    speaks_of_parcels,
    words,
)

_AS_DRAWN = "entities"  # GDAL's one layer, with every entity as a row
_SNAP = 0.002  # metres; a line that ends on an arc misses its chords by up to half of this
_PARCEL_NUMBER = r"(?i)(?:st\.?|nr\.?|no\.?|lot|\*|\.)? ?[a-z]?\d{1,9}(?:[/:-]\d{1,6}){0,2}[a-z]?"
_BOUNDARY_STEMS = ("boundar", "hranic", "granic", "grenz", "limit", "hotar")
_NUMBER_STEMS = ("num", "nr", "cisl", "label", "etich")


def drawing_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The drawing as one layer of parcels, or its points or GDAL's layer of entities if they are wanted."""
    if options.layer == _AS_DRAWN:
        return gdal_layers(file, options)
    if options.of_points:
        return _point_layers(file, options)
    return [DrawingLayer(file, options.layer or "drawing", options)]


@dataclass
class PointLayer(Layer):
    points: pd.DataFrame

    @property
    def preview(self) -> Preview:
        return Preview(("name",), 0)

    def read(self) -> Piece:
        names = pa.array(self.points["name"].astype(object), pa.string(), from_pandas=True)
        shapes = shapely.points(self.points[["x", "y", "z"]].to_numpy(float))
        return Piece(pa.table({"name": names, "geometry": from_shapes(shapes)}), None)


def _point_layers(file: DataFile, options: ReadOptions) -> list[Layer]:
    """The drawing's layers of points. Blocks are symbols, whose own points mark no place."""
    drawing = read_drawing(file, options.encoding, options.metre(None), lambda _: False)
    if drawing.points.empty:
        raise GeodesyError(f"{file.shown} has no points.", "read it with gkext.read_parcels()")
    points = drawing.points.assign(name=point_names(drawing.points, drawing.texts))
    return [PointLayer(file, str(name), options, rows) for name, rows in points.groupby("layer")]


class _Plan(NamedTuple):
    boundaries: list[str]
    labels: list[str]
    faces: Faces


@dataclass
class DrawingLayer(Layer):
    _built: dict[tuple[str, ...], Faces] = field(default_factory=dict)  # by their layers

    @cached_property
    def _drawing(self) -> Drawing:
        metre = self.options.metre(None)
        return read_drawing(self.file, self.options.encoding, metre, self._is_wanted)

    def _is_wanted(self, kind: Kind) -> bool:
        wanted = self.options.labels if kind.is_text else self.options.layer
        if wanted is None:
            return True
        names = [wanted, *wanted.split(",")] if isinstance(wanted, str) else wanted
        return key(kind.layer) in map(key, names)

    @cached_property
    def _all_texts(self) -> pd.DataFrame:
        """With whether each is like a parcel's number."""
        texts = self._drawing.texts.drop_duplicates(["layer", "text", "x", "y"])
        return texts.assign(is_number=_is_number(texts))

    @cached_property
    def _text_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._all_texts["shape"].to_numpy(object))

    @cached_property
    def _lines_by_layer(self) -> dict[str, Ints]:
        return self._drawing.lines.groupby("layer").indices  # type: ignore[no-any-return]

    @property
    def preview(self) -> Preview:
        return Preview(("parcel_number",), 2)

    @property
    def title(self) -> str:
        boundaries, labels, _ = self._plan
        return ", ".join(boundaries) + (f", numbered from {', '.join(labels)}" if labels else "")

    @cached_property
    def _as_written(self) -> TaggedParcels | None:
        """The parcels of a drawing that gkext wrote, unless other layers are asked for."""
        wanted = [(self.options.layer, PARCELS), (self.options.labels, PARCEL_NUMBERS)]
        if any(given is not None and key(given) != key(ours) for given, ours in wanted):
            return None
        return tagged_parcels(self._drawing.lines, self._drawing.texts)

    def read(self) -> Piece:
        if (written := self._as_written) is not None:
            return _piece([PARCELS], pa.array(written.numbers, pa.string()), written.shapes)
        boundaries, labels, faces = self._plan
        texts = self._texts(labels)
        points = texts["shape"].to_numpy(object)
        labelling = label_faces(faces.polygons, points)
        remedy = advice("check the drawing", "name its layers with layer= and labels=")
        warn_of_loose_work(
            faces, labelling if labels else None, points, f"That is in {self.file.shown}. {remedy}"
        )
        label = labelling.label[labelling.order]
        label_texts = pa.array(texts["text"].to_numpy(object), pa.string())
        numbers = label_texts.take(pa.array(label, mask=label == NO_LABEL))
        return _piece(boundaries, numbers, faces.polygons[labelling.order])

    def _texts(self, layers: list[str]) -> pd.DataFrame:
        """Those like a parcel's number first, since an area or a name may stand beside it."""
        texts = self._all_texts
        texts = texts[texts["layer"].isin(layers)].drop_duplicates(["text", "x", "y"])
        return texts.iloc[np.argsort(~texts["is_number"].to_numpy(), kind="stable")]

    @property
    def unread_parts(self) -> list[LeftOut]:
        """The other layers of lines, with the faces in them that could be parcels too."""
        boundaries, _, faces = self._plan
        parts = [LeftOut("marked invisible", self._drawing.invisible, "object")]
        parcels = shapely.STRtree(faces.polygons)
        counts = Counter(self._drawing.lines["layer"].tolist()) + self._drawing.in_blocks
        for name, count in counts.items():
            if name in boundaries:
                continue
            if self.options.layer is None and (likely := self._other_parcels(name, parcels)):
                parts.append(LeftOut(name, likely, "polygon", could_be_parcels=True))
            else:
                parts.append(LeftOut(name, count, "line"))
        return parts

    def _other_parcels(self, layer: str, parcels: shapely.STRtree) -> int:
        """How many of a layer's faces are called parcels, or lie apart with a number of their own."""
        if speaks_of_buildings(layer):
            return 0
        polygons = self._faces([layer]).polygons
        with np.errstate(all="ignore"):
            face, parcel = parcels.query(shapely.point_on_surface(polygons), "within")
        if speaks_of_parcels(layer):
            sizes = shapely.area(polygons[face]), shapely.area(parcels.geometries[parcel])
            return len(polygons) - len(np.unique(face[np.isclose(*sizes, rtol=0.01)]))
        holder, text = self._text_tree.query(np.delete(polygons, face), "contains")
        is_spare = self._all_texts["is_number"].to_numpy()[text]
        is_spare[parcels.query(self._text_tree.geometries[text], "within")[0]] = False
        return len(np.unique(holder[is_spare]))

    def _faces(self, layers: list[str]) -> Faces:
        if tuple(layers) not in self._built:
            self._built[tuple(layers)] = self._build_faces(layers)
        return self._built[tuple(layers)]

    def _build_faces(self, layers: list[str]) -> Faces:
        rows = [self._lines_by_layer[name] for name in layers]
        lines = self._drawing.lines.iloc[np.unique(np.concatenate(rows)) if rows else []]
        if not lines["hatch"].all():
            lines = lines[~lines["hatch"]]
        shapes = lines["shape"].to_numpy(object)
        if len(shapes) and (shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)).all():
            xy, ring = shapely.get_coordinates(shapes, return_index=True)
            return faces_of_outlines(shapely.polygons(shapely.linearrings(xy, indices=ring)))
        return faces_of_network(shapes, _SNAP, self.options.metre(None), ends_only=True)

    @cached_property
    def _plan(self) -> _Plan:
        if (written := self._as_written) is not None:
            return _Plan([PARCELS], [PARCEL_NUMBERS], Faces(written.shapes, np.empty((0, 2))))
        lines, texts = self._drawing.lines, self._drawing.texts
        wanted, wanted_labels = self.options.layer, self.options.labels
        labels = None if wanted_labels is None else _named(texts, wanted_labels, "text layer")
        if wanted is None:
            boundaries = self._likeliest_boundaries(labels or list(texts["layer"].unique()))
        else:
            boundaries = _named(lines, wanted, "line layer")
        faces = self._faces(boundaries)
        if not len(faces.polygons):
            raise GeodesyError(
                f"The lines of {self.file.shown} enclose nothing, and have "
                f"{plural(len(faces.loose_ends), 'loose end')}.",
                "join them in the drawing",
                'name all the layers of boundaries as in layer="A,B"',
                'read it with layer="entities" and use .geodesy.to_parcels(snap=...)',
            )
        return _Plan(boundaries, self._likeliest_labels(faces) if labels is None else labels, faces)

    def _numbered(self, faces: Faces, *, only_numbers: bool = True) -> dict[str, list[int]]:
        """For each layer of text, the faces that hold exactly one of its texts."""
        face, text = self._text_tree.query(faces.polygons, "contains")
        found = self._all_texts.iloc[text]
        counted = found["is_number"].to_numpy() | (not only_numbers)
        pairs = Counter(zip(found["layer"][counted].tolist(), face[counted].tolist(), strict=True))
        numbered: dict[str, list[int]] = defaultdict(list)
        for (layer, holder), count in pairs.items():
            if count == 1:
                numbered[layer].append(holder)
        return numbered

    def _score(self, boundaries: list[str], text_layers: list[str]) -> int:
        """How many of their faces the best layer of text numbers."""
        numbered = self._numbered(self._faces(boundaries))
        return max((len(numbered[layer]) for layer in numbered.keys() & text_layers), default=0)

    def _shown(self, layers: list[str]) -> list[str]:
        return [name for name in layers if name not in self._drawing.hidden]

    def _plausible(self, text_layers: list[str]) -> list[str]:
        """The layers of lines but for buildings, and for hidden ones if the shown have parcels."""
        names = list(self._drawing.lines["layer"].unique())
        plausible = [name for name in names if not speaks_of_buildings(name)] or names
        shown = self._shown(plausible)
        if len(shown) == len(plausible):
            return plausible
        has_named = any(speaks_of_parcels(n) and len(self._faces([n]).polygons) for n in shown)
        has_numbered = any(self._score([name], self._shown(text_layers)) for name in shown)
        return shown if has_named or has_numbered else plausible

    def _likeliest_boundaries(self, text_layers: list[str]) -> list[str]:
        """The layers of boundaries, by their names, and among equals by how many of their faces hold one
        number.
        """
        plausible = self._plausible(text_layers)
        named = [name for name in plausible if speaks_of_parcels(name)]
        named += [name for name in plausible if name not in named and _says(name, _BOUNDARY_STEMS)]
        # One network is often drawn on several layers: the outer boundary, and the lines within it.
        groups = [group for group in (named, plausible) if len(group) > 1]
        choices = [[name] for name in plausible] + groups
        closed = [layers for layers in choices if len(self._faces(layers).polygons)]
        if not closed:
            return list(self._drawing.lines["layer"].unique())
        closed = [layers for layers in closed if set(layers) <= set(named)] or closed
        scores = np.array([self._score(layers, text_layers) for layers in closed])
        best = [closed[at] for at in np.flatnonzero(scores >= 0.9 * scores.max())]
        best = [layers for layers in best if len(layers) == 1] or best[:1]
        best = [layers for layers in best if speaks_of_parcels(layers[0])] or best
        equals = [name for layers in best for name in layers]
        like = [name for name in named if speaks_of_parcels(name)]
        if scores.any():
            like += equals
        chosen = self._with_layers_beside(best[0], like)
        if not set(equals) <= set(chosen):
            shown = [
                f"{name} ({plural(len(self._faces([name]).polygons), 'face')})" for name in equals
            ]
            raise GeodesyError(
                f"{self.file.shown} has several layers that could be the parcels: {listing(shown, 40)}.",
                "choose with layer=",
            )
        return chosen

    def _with_layers_beside(self, chosen: list[str], others: list[str]) -> list[str]:
        """The chosen layers, and those of the others whose faces cover other ground."""
        covered = self._faces(chosen).polygons
        for name in dict.fromkeys(others):
            polygons = self._faces([name]).polygons
            if name in chosen or not len(polygons):
                continue
            if not share_ground(polygons, covered):
                chosen = [*chosen, name]
                covered = np.concatenate([covered, polygons])
        return chosen

    def _likeliest_labels(self, faces: Faces) -> list[str]:
        """The layer that numbers most faces, and any that number the faces which it leaves bare."""
        names = list(self._drawing.texts["layer"].unique())
        numbered = self._numbered(faces)
        if any(numbered[name] for name in self._shown(names)):
            names = self._shown(names)
        counted = numbered if any(numbered.values()) else self._numbered(faces, only_numbers=False)
        scores = {name: len(counted[name]) for name in names}
        top = max(scores.values(), default=0)
        best = [name for name in names if scores[name] >= max(0.8 * top, 1)]
        if not best:
            return names if len(names) == 1 else []
        for says_so in (speaks_of_parcels, lambda name: _says(name, _NUMBER_STEMS)):
            best = [name for name in best if says_so(name) and not names_an_area(name)] or best
        like = [name for name in names if speaks_of_parcels(name) and not names_an_area(name)]
        chosen = best[:1]
        holder, text = self._text_tree.query(faces.polygons, "contains")
        held = pd.Series(holder).groupby(self._all_texts["layer"].to_numpy(object)[text]).unique()
        taken = set(held[chosen[0]])
        for name in [*best, *like]:
            if name not in chosen and most(face not in taken for face in numbered[name]):
                chosen.append(name)  # it numbers the faces that the others leave bare
                taken.update(held[name])
        if not set(best) <= set(chosen):
            raise GeodesyError(
                f"{self.file.shown} has several layers of text that could number the parcels: "
                f"{listing(best, 40)}.",
                "choose with labels=",
            )
        return chosen


def _piece(boundaries: list[str], numbers: pa.Array, shapes: Geometries) -> Piece:
    columns = {
        "Layer": pa.repeat(", ".join(boundaries), len(shapes)),
        "parcel_number": numbers,
        "geometry": from_shapes(shapes),
    }
    return Piece(pa.table(columns), None)


def _is_number(texts: pd.DataFrame) -> np.ndarray:
    return texts["text"].astype(object).str.fullmatch(_PARCEL_NUMBER).to_numpy(bool)  # type: ignore[no-any-return]


def _says(name: str, stems: tuple[str, ...]) -> bool:
    return any(word.startswith(stems) for word in words(name))


def _named(entities: pd.DataFrame, wanted: str | list[str], what: str) -> list[str]:
    """One name, a list, or several with commas between them."""
    names = list(entities["layer"].unique())
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in names else wanted.split(",")
    return [find_name(names, name.strip(), what) for name in wanted]
