"""``gkext report``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click
from click.core import ParameterSource

from gkext.advice import renaming
from gkext.argument_types import LanguageCode, RuleName
from gkext.cli.common import FILE, Command, echo, from_corners, measuring, options, reading
from gkext.errors import GeodesyError
from gkext.progress import is_watched, steps

if TYPE_CHECKING:
    from gkext.jobs.audit_plan import AuditRequest
    from gkext.jobs.report import Files, ReadOptions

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
    click.option("--rule", type=click.Choice(get_args(RuleName), case_sensitive=False)),
    click.option("--quality", help="For CZ: the quality code 3 to 8, or a column."),
    click.option("--map-scale", help="For SK: such as 2880, or a column."),
    click.option("--numerical/--not-numerical", default=None, help="For SK: the kind of map."),
    click.option("--tolerance", type=float, help="For PL: in m²."),
    click.option("--percent", help="For RO: the limit, or a column."),
    click.option("--absolute", type=float, help="For TOLERANCE: in m²."),
    click.option("--relative", type=float, help="For TOLERANCE: a fraction."),
    click.option("--basis", type=click.Choice(["ellipsoid", "grid"]), help="For TOLERANCE."),
)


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
    help="Of the page or the workbook.",
)
@click.option("--title", help="[default: from FILE's name]")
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
