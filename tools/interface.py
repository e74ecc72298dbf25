"""The public interface of the gkext that Python finds, as JSON: ``python tools/interface.py``.

Run on a release, it gives the record in tests/released/ that later versions are held to.
"""

import inspect
import json
import sys
import tempfile
import warnings
from pathlib import Path

import click
import dask.dataframe as dd
import geopandas as gpd
import pandas as pd

import gkext
import gkext.cli
import gkext.dask


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in parameters
        if p.name != "self"
    ]


def members(name, thing):
    """Each public name under ``thing``, with its arguments or None."""
    takes_arguments = inspect.isfunction(thing) or (
        inspect.isclass(thing)
        and not issubclass(thing, BaseException)
        and name not in ("geodesy", "gkext.Report", "gkext.field_formulas.FieldFormula")
    )
    found = {name: arguments(thing) if takes_arguments else None}
    if inspect.ismodule(thing):
        inner = thing.__all__
    elif inspect.isclass(thing) and not issubclass(thing, BaseException):
        inner = [member for member in dir(thing) if not member.startswith("_")]
    else:
        inner = []
    for member in inner:
        found |= members(f"{name}.{member}", getattr(thing, member))
    return found


def options(command):
    found = {}
    for option in command.params:
        default = option.default if isinstance(option.default, str | float | bool) else None
        about = {
            "required": option.required,
            "default": default or None,
            "flag": getattr(option, "is_flag", False),
            "choices": list(option.type.choices) if isinstance(option.type, click.Choice) else None,
        }
        found |= dict.fromkeys([*option.opts, *option.secondary_opts], about)
    return found


def results():
    """An example of everything that a call gives back."""
    data = gkext.datasets.parcels("CZ", 30)
    parcels, marks = data.geodesy, data.centroid.geodesy
    sides = parcels.segments()
    triangle = data.geometry[:1].delaunay_triangles()[:1]
    rule = gkext.rules.Czech(3)
    report = parcels.report("district", "registered_area", rule, height=200)
    uncertain = parcels.report("district", sigma=0.1)
    lonlat = marks.unproject(datum="own")
    sphere = gkext.GaussKrugerSphere(0)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "marks.txt").write_text("1 743101.01 1043898.66 251.3")
        points = gkext.read_points(Path(folder, "marks.txt"), 5514)
    known = gpd.GeoDataFrame({"name": ["A", "B"], "height": 0.0}, geometry=data.centroid[:2])
    shots = {"station": "A", "target": ["B", "1"], "direction": [10, 100], "distance": [None, 50]}
    return {
        "datasets.parcels": data,
        "read_points": points,
        "project": lonlat.geodesy.project(5514, datum="own"),
        "unproject": lonlat,
        "factors": parcels.factors(200),
        "area": parcels.area().to_frame(),
        "length": parcels.length().to_frame(),
        "area_distortion": parcels.area_distortion(height=200),
        "crosscheck": sides[:2].geodesy.crosscheck(),
        "segments": sides.index.to_frame(),
        "reduce_lines": sides.geodesy.reduce_lines(),
        "destination": marks.destination(0, 100),
        "reduce_directions": sides.geodesy.reduce_directions(0, target_height=200),
        "reduce_distances": sides.geodesy.reduce_distances(100, 200),
        "triangle_closure": triangle.geodesy.triangle_closure(),
        "compare": sides.geodesy.compare([5514]),
        "guess_crs": parcels.guess_crs(),
        "diagnose": parcels.diagnose(),
        "clean": parcels.clean(),
        "clean.log": parcels.clean().log,
        "clean.remaining": parcels.clean().remaining,
        "audit": parcels.audit("registered_area", rule),
        "report.summary": report.summary,
        "report.totals": report.totals.to_frame().T,
        "report.parcels": report.parcels,
        "Ellipsoid": gkext.Ellipsoid(),
        "GaussKruger": gkext.get_projection(2180),
        "Krovak": gkext.get_projection(5514),
        "ObliqueStereographic": gkext.get_projection(3844),
        "GaussKrugerSphere": sphere,
        "Projection.factors": gkext.get_projection(2180).factors(19, 52),
        "GaussKrugerSphere.factors": sphere.factors(10, 50),
        "field_formulas.fit": gkext.field_formulas.fit(5514, data),
        "distance": marks.distance(data.geometry[0]).to_frame(),
        "to_parcels": data.boundary.geodesy.to_parcels(data.set_geometry(data.centroid)),
        "apportion": parcels.apportion(data, "district", total="registered_area"),
        "fit_transformation": gkext.fit_transformation(data.centroid, data.centroid),
        "LambertConic": gkext.get_projection(2154),
        "area_uncertainty": parcels.area_uncertainty(0.1).to_frame(),
        "buffer": marks.buffer(1).to_frame(),
        "centroid": parcels.centroid().to_frame(),
        "segmentize": parcels.segmentize(50).to_frame(),
        "shortest_line": marks.shortest_line(data.geometry[0]).to_frame(),
        "sjoin_nearest": parcels.sjoin_nearest(known, distance_col="distance"),
        "radiate": pd.DataFrame(shots).geodesy.radiate(known),
        "changes": parcels.changes(data[1:], id="parcel_id"),
        "report.summary with sigma": uncertain.summary,
        "report.totals with sigma": uncertain.totals.to_frame().T,
        "report.parcels with sigma": uncertain.parcels,
        "dask": dd.from_pandas(lonlat, 1).geodesy,
    }


def fields(result):
    if isinstance(result, pd.DataFrame):
        return list(result.columns)
    return [name for name in dir(result) if not name.startswith("_")]


def interface():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        examples = results()
    return {
        "names": members("gkext", gkext) | members("geodesy", pd.DataFrame.geodesy),
        "results": {name: fields(result) for name, result in examples.items()},
        "commands": {name: options(command) for name, command in gkext.cli.gkext.commands.items()},
    }


if __name__ == "__main__":
    entries = (
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"  {json.dumps(name)}: {json.dumps(about)}" for name, about in found.items())
        + "\n}"
        for part, found in interface().items()
    )
    sys.stdout.write("{\n" + ",\n".join(entries) + "\n}\n")
