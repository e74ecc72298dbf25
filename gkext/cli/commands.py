"""Each command's options, and what it prints. It imports its job as it runs, so that the help is quick."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click
from click.core import ParameterSource

from gkext.advice import renaming
from gkext.argument_types import AngleUnit, AreaUnit, LanguageCode, RuleName
from gkext.cli.common import (
    FILE,
    Command,
    coercing,
    echo,
    from_corners,
    measuring,
    options,
    reading,
    show,
)
from gkext.errors import GeodesyError
from gkext.progress import counting_rows, is_watched, steps

if TYPE_CHECKING:
    import pandas as pd

    from gkext.jobs.area import Totals
    from gkext.jobs.audit_plan import AuditRequest
    from gkext.jobs.inputs import Files, ReadOptions

_auditing = options(
    click.option("--no-audit", is_flag=True, help="Do not audit a recognised format by its rule."),
    click.option(
        "--registered", help="The column of registered areas, in FILE or in the register."
    ),
    click.option("--register", type=FILE, help="A CSV or Excel table with the registered areas."),
    click.option("--key", help="The id column that joins it, or FILE_COLUMN=REGISTER_COLUMN."),
    click.option("--sheet", help="The register's sheet, where it has several."),
    click.option("--header", type=int, help="The register's line of column names, or 0 for none."),
    click.option("--register-delimiter", help="The register's delimiter."),
    click.option("--register-encoding", help="The register's text encoding."),
    click.option(
        "--rule",
        type=click.Choice(get_args(RuleName), case_sensitive=False),
        help="Whose limit to apply: a country's, or your own TOLERANCE.",
    ),
    click.option("--quality", help="For CZ: the quality code 3 to 8, or a column."),
    click.option("--map-scale", help="For SK: such as 2880, or a column."),
    click.option("--numerical/--not-numerical", default=None, help="For SK: the kind of map."),
    click.option("--tolerance", type=float, help="For PL: in m²."),
    click.option("--percent", help="For RO: the limit, or a column."),
    click.option("--absolute", type=float, help="For TOLERANCE: in m²."),
    click.option("--relative", type=float, help="For TOLERANCE: a fraction."),
    click.option(
        "--basis",
        type=click.Choice(["ellipsoid", "grid"]),
        help="For TOLERANCE: the area to compare.",
    ),
)
_CLASSES_SHOWN = 12


def show_totals(totals: Totals) -> None:
    """Print the counts and the areas."""
    counts, sums = totals.counts, totals.sums
    lines = {} if totals.layer is None else {"Layer": totals.layer}
    lines |= {"Parcels": f"{counts['rows']:,}", "CRS": totals.crs.name}
    if counts["unmeasured"]:
        lines["Parcels"] += f" ({counts['unmeasured']:,} without usable geometry)"
    if 0 < counts["rows"] == counts["unmeasured"]:
        show(lines | {"Area": "none, since no row has a polygon"})
        return
    for name in ("grid_area", "ellipsoid_area", "ground_area", "correction"):
        if name in sums:
            sign = "+" if name == "correction" else ""
            heading = name.replace("_", " ").capitalize()
            lines[heading] = totals.written(sums[name], sign)
    if "grid_area" not in sums:
        lines["Grid area"] = "none for longitude and latitude: name a grid with --to-crs"
    elif sums["ellipsoid_area"]:
        lines["Distortion"] = f"{totals.distortion_ppm:+,.2f} ppm"
    show(lines)


@click.command(cls=Command)
@reading
@from_corners
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="Write the rows with their areas: .xlsx, .csv, .gpkg, .parquet, .geojson, .shp, .fgb, .dxf or .kml.",
)
@measuring("The unit of the results.")
@coercing
def area(
    files: Files,
    reading: ReadOptions,
    output: Path | None,
    to_crs: str | None,
    **options: Any,
) -> None:
    """Print the grid area, the true area and the distortion of FILE's parcels.

    Several files, a folder or an archive of like files are read as one layer.
    """
    from gkext.jobs.area import Totals, measure_file

    totals = Totals(**options)
    with counting_rows(is_watched()) as tally:
        measure_file(files, reading, totals, to_crs, output, tally)
    show_totals(totals)
    echo(*totals.remarks)
    if output is not None:
        echo(f"Wrote {output}")


def _counts(values: pd.Series) -> dict[str, str]:
    return {f"  {name}": f"{count:,}" for name, count in values.value_counts().items()}


@click.command(cls=Command)
@reading
@from_corners
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="The repaired layer: .gpkg, .parquet, .geojson, .csv, .shp, .fgb, .dxf or .kml.",
)
@click.option(
    "--log",
    "log_path",
    type=FILE,
    help="The changes and what is left, as .csv, or as a .gpkg layer. [default: OUTPUT_log.csv]",
)
@click.option("--id", "id_column", help="The column that should be unique.")
@click.option(
    "--drop-duplicates", is_flag=True, help="Drop rows whose geometry an earlier row has."
)
@click.option(
    "--snap", type=float, default=0.0, help="Round vertices to a grid of this many metres."
)
@click.option(
    "--close-overlaps", type=float, default=0.0, help="Trim overlaps up to this many metres wide."
)
@click.option(
    "--close-gaps", type=float, default=0.0, help="Fill gaps up to this many metres wide."
)
def clean(
    files: Files,
    reading: ReadOptions,
    output: Path,
    log_path: Path | None,
    id_column: str | None,
    **choices: Any,
) -> None:
    """Repair FILE's parcels, and write them with a log of every change."""
    from gkext.cadastre.cleaning import RepairOptions
    from gkext.jobs.clean import clean_file

    options = RepairOptions(**choices)
    log_path = log_path or output.with_name(f"{output.stem}_log.csv")
    with steps(6, is_watched()) as step:
        layer, read, result, remarks = clean_file(
            files, reading, options, id_column, output, log_path, step
        )
    actions = result.log["action"].astype(object).str.split("; ").explode()
    lines = {"Layer": layer, "Parcels": f"{read:,} read, {len(result.data):,} written"}
    lines |= {"Changed rows": f"{len(result.log):,}", **_counts(actions)}
    lines |= {"Findings left": f"{len(result.remaining):,}", **_counts(result.remaining["problem"])}
    show(lines)
    echo(*remarks, f"Wrote {output} and {log_path}")


@click.command(cls=Command)
@reading
@from_corners
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help=".html or .xlsx, or the rows as .csv, .gpkg, .parquet, .geojson, .shp, .fgb, .dxf or .kml.",
)
@click.option("--by", multiple=True, help="A column to group by. Repeat it for several.")
@_auditing
@measuring("The unit of the registered areas or, without an audit, the unit to show.")
@click.option(
    "--sigma",
    help="The standard deviation of a coordinate in metres, or a column of them. "
    "[default: from Czech quality codes]",
)
@click.option("--id", "id_column", help="The column that names the parcels.")
@click.option(
    "--language",
    type=click.Choice(get_args(LanguageCode)),
    default="en",
    help="The language of the page or the workbook.",
)
@click.option("--title", help="The report's title. [default: from FILE's name]")
def report(
    files: Files,
    reading: ReadOptions,
    output: Path,
    register: Path | None,
    key: str | None,
    **chosen: Any,
) -> None:
    """Write an area report on FILE's parcels.

    A recognised national format is audited by its country's rule, and the command prints what it
    assumed. Other files are audited if given --registered and --rule.
    """
    from gkext.jobs.report import Register, ReportRequest, report_file
    from gkext.report.reporting import ReportOptions

    if (register is None) != (key is None) or (register and not chosen["registered"]):
        raise GeodesyError("A separate register needs all of --register, --key and --registered.")
    table = {
        "sheet": chosen["sheet"],
        "header": False if chosen["header"] == 0 else chosen["header"],
        "decimal": reading.decimal,
        "delimiter": chosen["register_delimiter"],
        "encoding": chosen["register_encoding"],
    }
    request = ReportRequest(
        files=files,
        reading=reading,
        output=output,
        by=chosen["by"],
        audit=_audit_request(chosen),
        register=Register(register, key, table) if register and key else None,
        id=chosen["id_column"],
        title=chosen["title"],
        language=chosen["language"],
        options=ReportOptions(
            height=chosen["height"],
            sigma=chosen["sigma"],
            edges=chosen["edges"],
            to_crs=chosen["to_crs"],
            decimal=reading.decimal,
        ),
    )
    # --header and --sheet are the register's.
    with steps(4, is_watched()) as step, renaming(header=None, sheet=None):
        said = report_file(request, step)
    echo(*said, f"Wrote {output}")


def _audit_request(chosen: dict[str, Any]) -> AuditRequest:
    from gkext.jobs.audit_plan import RULES, AuditRequest

    of_rules = [name for kind in RULES.values() for name in kind.needed + kind.optional]
    has_unit = click.get_current_context().get_parameter_source("unit") != ParameterSource.DEFAULT
    return AuditRequest(
        wanted=not chosen["no_audit"],
        registered=chosen["registered"],
        unit=chosen["unit"] if has_unit else None,
        rule=chosen["rule"] and chosen["rule"].upper(),
        settings={name: chosen[name] for name in of_rules if chosen[name] is not None},
    )


@click.command(cls=Command)
@reading
@from_corners
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help=".html or .xlsx, or the links as a layer such as .gpkg.",
)
@click.option("--new-layer", help="The newer file's layer, where it is not that of --layer.")
@click.option("--new-crs", help="The newer file's CRS, where it is not that of --crs.")
@click.option(
    "--id",
    multiple=True,
    help="A column that names the parcels. Repeat it for several. [default: the national numbers]",
)
@click.option(
    "--tolerance",
    type=float,
    default=0.05,
    show_default=True,
    help="The metres by which a boundary may differ and still be the same.",
)
@click.option("--by", help="The column to balance by. [default: cadastral_unit]")
@click.option("--unit", type=click.Choice(get_args(AreaUnit)), help="The unit to show areas in.")
@click.option(
    "--language",
    type=click.Choice(get_args(LanguageCode)),
    default="en",
    help="The language of the page or the workbook.",
)
def changes(
    files: Files, reading: ReadOptions, new_layer: str | None, new_crs: str | None, **chosen: Any
) -> None:
    """Find what has changed between two versions of a cadastre.

    Give two files, folders or archives: the old version, and then the new one.
    """
    from gkext.jobs.changes import ChangesRequest, compare_files

    if not isinstance(files, list) or len(files) != 2:
        raise click.UsageError("Give two files: the old version, and then the new one.")
    old, new = map(Path, files)
    new_reading = replace(reading, layer=new_layer or reading.layer, crs=new_crs or reading.crs)
    request = ChangesRequest(
        old=old, new=new, old_reading=reading, new_reading=new_reading, **chosen
    )
    with steps(5, is_watched()) as step:
        said = compare_files(request, step)
    echo(*said, f"Wrote {request.output}")


@click.command(cls=Command)
@reading
@click.option("--zones", type=FILE, help="The file of zones. [default: the last FILE]")
@click.option("--zones-layer", help="Its layer, where it has several.")
@click.option("--zones-crs", help="Its CRS, where it has none.")
@click.option(
    "--by",
    multiple=True,
    required=True,
    help="The zones' column of classes. Repeat it for several.",
)
@click.option("--total", help="The column that each parcel's parts must add up to.")
@click.option(
    "--step", type=float, default=1.0, show_default=True, help="What those parts are rounded to."
)
@click.option("--min-area", type=float, default=0.0, help="Smaller parts, in m², go to the others.")
@click.option("--group", help="The parcels' column to total by. [default: cadastral_unit]")
@click.option("--id", "id_column", help="The column that names the parcels.")
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="The parts as a layer, or .xlsx for the workbook alone.",
)
@click.option("--workbook", type=FILE, help="The workbook of sums. [default: OUTPUT as .xlsx]")
def apportion(
    files: Files, reading: ReadOptions, zones: Path | None, output: Path, **chosen: Any
) -> None:
    """Find how much of each of FILE's parcels lies in each class of zone."""
    from gkext.jobs.apportion import (
        Apportioning,
        ApportionRequest,
        ReadOptions,
        apportion_file,
    )

    if zones is None:
        if not isinstance(files, list):
            raise GeodesyError("Name the file of zones with --zones.")
        zones = Path(files[-1])
        files = files[0] if len(files) == 2 else files[:-1]
    is_workbook = output.suffix.lower() == ".xlsx"
    options = Apportioning(**{name: chosen[name] for name in ("by", "total", "step", "min_area")})
    workbook = chosen["workbook"] or output.with_suffix(".xlsx")
    request = ApportionRequest(
        files=files,
        reading=reading,
        zones=zones,
        zones_reading=ReadOptions(layer=chosen["zones_layer"], crs=chosen["zones_crs"]),
        options=options,
        group=chosen["group"],
        id=chosen["id_column"],
        output=None if is_workbook else output,
        workbook=output if is_workbook else workbook,
    )
    with steps(3, is_watched()) as step:
        done = apportion_file(request, step)
    *classes, total = done.by_class.items()
    largest = sorted(classes, key=lambda pair: -pair[1])[:_CLASSES_SHOWN]
    lines = {
        "Parcels": f"{done.parcels:,}",
        "Parts": f"{done.parts:,}",
        "Classes": f"{len(classes):,}",
    }
    show(lines | {f"  {name}": f"{value:,.2f}" for name, value in [*largest, total]})
    echo(
        *done.remarks,
        f"Wrote {' and '.join(map(str, filter(None, [request.output, request.workbook])))}",
    )


def _column(typed: str | None) -> str | int | None:
    return int(typed) if typed is not None and typed.isdecimal() else typed


def _pair(typed: str | None) -> Any:
    if typed is not None and typed.count(",") != 1:
        raise GeodesyError(f"--xy takes two columns, as in --xy 2,1, not {typed!r}.")
    return None if typed is None else tuple(map(_column, typed.split(",")))


@click.command(cls=Command)
@reading
@click.option(
    "--to-crs", required=True, help="The target, such as 5514, or 5514+8357 with heights."
)
@click.option("--operation", help="official, official:CZ and the like, or an EPSG operation.")
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="A .txt list, or .gpkg, .parquet, .geojson, .csv, .shp, .fgb, .dxf or .kml.",
)
@click.option("--xy", help="In a list, the columns of x and y, by name or by position from 0.")
@click.option("--height", help="In a list, the column of heights.")
@click.option("--header", type=int, help="In a list, the line of column names, or 0 for none.")
@click.option("--sheet", help="In a workbook, the sheet.")
@coercing
def convert(files: Files, reading: ReadOptions, output: Path, **chosen: Any) -> None:
    """Transform FILE, a list of points or a layer, to another CRS."""
    from gkext.jobs.convert import Conversion, convert_file

    conversion = Conversion(chosen["to_crs"], chosen["operation"], chosen["errors"])
    listing = {
        "xy": _pair(chosen["xy"]),
        "height": _column(chosen["height"]),
        "header": False if chosen["header"] == 0 else chosen["header"],
        "sheet": chosen["sheet"],
    }
    with counting_rows(is_watched()) as tally:
        convert_file(files, reading, listing, conversion, output, tally)
    unplaced = f" ({conversion.unplaced:,} without a position)" if conversion.unplaced else ""
    lines = {
        **conversion.reading,
        "Rows": f"{conversion.rows:,}{unplaced}",
        "From": conversion.source_title,
        "To": conversion.target_title,
    }
    lines["Operation"] = conversion.operations
    if conversion.heights:
        lines["Heights"] = conversion.heights
    show(lines)
    echo(*conversion.remarks, f"Wrote {output}")


@click.command(cls=Command)
@click.argument("book", type=FILE)
@click.option(
    "--known", type=FILE, required=True, help="The list of known points, which stay fixed."
)
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    help="The points as .txt, .csv, .gpkg, .dxf or another layer, or with the shots as .xlsx.",
)
@click.option("--crs", help="The CRS of the known points. Without one they are in a local plane.")
@click.option("--xy", help="Their columns of x and y, by name or by position from 0.")
@click.option(
    "--angle-unit",
    type=click.Choice([*get_args(AngleUnit), "dms"]),
    help="That of a table that does not state it. dms is DDD.MMSS. [default: deg]",
)
@click.option(
    "--sigma-direction",
    default=5.0,
    show_default=True,
    help="The standard deviation of an angle, in arc seconds.",
)
@click.option(
    "--sigma-distance", default=0.005, show_default=True, help="That of a distance, in metres."
)
@click.option("--geoid", default=0.0, help="The metres that make the heights ellipsoidal.")
@click.option(
    "--refraction", default=0.13, show_default=True, help="The coefficient of refraction."
)
@coercing
def survey(xy: str | None, **chosen: Any) -> None:
    """Adjust BOOK, a field book from a total station, and write its points.

    It reads Leica GSI, Sokkia SDR33, Trimble M5, MAPA2, and a CSV or workbook with named columns.
    """
    from gkext.jobs.survey import SurveyRequest, summary, survey_file, worst_residuals

    request = SurveyRequest(xy=_pair(xy), **chosen)
    result, reading, remarks = survey_file(request)
    show(reading | summary(result))
    if worst := worst_residuals(result):
        echo("Worst residuals")
        show(worst)
    echo(*remarks, f"Wrote {request.output}")


@click.command(cls=Command)
@click.option(
    "-o", "--output", type=FILE, help="Where to write the report. [default: a new temporary folder]"
)
@click.option(
    "--samples",
    type=FILE,
    metavar="FOLDER",
    help="Write synthetic files to try the other commands on, in place of the report.",
)
def demo(output: Path | None, samples: Path | None) -> None:
    """Measure synthetic parcels in Poland, Czechia and Romania, and write a report."""
    from gkext.jobs.demo import demo_target, demo_totals, write_demo_report
    from gkext.jobs.samples import write_samples

    if samples is not None:
        echo(f"Wrote these synthetic files in {samples}: {', '.join(write_samples(samples))}")
        if output is None:
            return
    path = demo_target(output)
    for code, name in {"PL": "Poland", "CZ": "Czechia", "RO": "Romania"}.items():
        click.echo(f"Synthetic parcels in {name}")
        show_totals(demo_totals(code))
        click.echo()
    drawable = write_demo_report(path)
    click.echo(f"Wrote a report to {path}")
    if not drawable:
        click.echo("For a page with a map, install gkext with its 'report' extra.")


@click.command("install-grids", cls=Command)
@click.argument("country", nargs=-1, required=True)
@click.option("--source", help="A folder that has the files. [default: download them]")
def install_grids(country: tuple[str, ...], source: str | None) -> None:
    """Get the grids of the official transformations for each COUNTRY: CZ, SK, PL or RO."""
    from gkext.jobs import grid_files

    for one in country:
        done = grid_files.install(one, source, has_bar=True)
        echo(f"The grids of {done.country} are in {done.folder}", f"Licence: {done.credit}")


@click.command("compile", cls=Command)
def compile_all() -> None:
    """Compile all of gkext's code for this machine now, as when building a container."""
    from gkext.jobs import compiling

    echo(f"The compiled code is in {compiling.compile_all()}")
