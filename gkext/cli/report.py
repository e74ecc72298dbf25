"""``gkext report``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click
import pandas as pd

from gkext import rules
from gkext.accessor.source import column
from gkext.cadastre.audit import Rule
from gkext.cadastre.register import join_register
from gkext.cli.common import FILE, measuring, options, reading, steps, value_or_column
from gkext.errors import GeodesyError
from gkext.files.atomic import check_target
from gkext.files.parcels import read_parcels
from gkext.files.tables import read_table
from gkext.files.writers import check_format
from gkext.report.document import FORMATS
from gkext.report.page import lead

# The class, the options that it needs, and those that it may have
_RULES: dict[str, tuple[Any, list[str], list[str]]] = {
    "CZ": (rules.Czech, ["quality"], []),
    "SK": (rules.Slovak, ["map_scale"], ["numerical"]),
    "PL": (rules.Polish, [], ["tolerance"]),
    "RO": (rules.Romanian, ["percent"], []),
    "TOLERANCE": (rules.Tolerance, [], ["absolute", "relative", "basis"]),
}
_auditing = options(
    click.option(
        "--registered", help="The column of registered areas, in FILE or in the register."
    ),
    click.option("--register", type=FILE, help="A CSV or Excel table with the registered areas."),
    click.option("--key", help="The id column that joins it, or FILE_COLUMN=REGISTER_COLUMN."),
    click.option("--sheet", help="The register's sheet, where it has several."),
    click.option("--header", type=int, help="The register's line of column names."),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark, where the areas leave it open.",
    ),
    click.option("--rule", type=click.Choice(list(_RULES), case_sensitive=False)),
    click.option("--quality", help="For CZ: the quality code 3 to 8, or a column."),
    click.option("--map-scale", help="For SK: such as 2880, or a column."),
    click.option("--numerical/--not-numerical", default=None, help="For SK: the kind of map."),
    click.option("--tolerance", type=float, help="For PL: in m²."),
    click.option("--percent", help="For RO: the limit, or a column."),
    click.option("--absolute", type=float, help="For TOLERANCE: in m²."),
    click.option("--relative", type=float, help="For TOLERANCE: a fraction."),
    click.option("--basis", type=click.Choice(["ellipsoid", "grid"]), help="For TOLERANCE."),
)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _check_rule(name: str | None, registered: str | None, given: dict[str, Any]) -> None:
    if (name is None) != (registered is None):
        raise GeodesyError(
            "An audit needs both --registered and --rule, as in --registered AREA --rule CZ "
            "--quality 8."
        )
    _, needed, optional = _RULES[name.upper()] if name else (None, [], [])
    for option in needed:
        if option not in given:
            raise GeodesyError(f"--rule {name} needs {_flag(option)}. See gkext report --help.")
    for option in given.keys() - {*needed, *optional}:
        raise GeodesyError(
            f"{_flag(option)} does not belong to "
            f"{f'--rule {name}' if name else 'a report without --rule'}. Leave it out."
        )


def _rule(name: str, given: dict[str, Any], data: pd.DataFrame) -> Rule:
    kind, per_row, _ = _RULES[name.upper()]
    return kind(
        **{
            option: value_or_column(v, data) if option in per_row else v
            for option, v in given.items()
        }
    )


@click.command()
@reading
@click.option(
    "-o", "--output", type=FILE, required=True, help=".html, .xlsx, .csv, .gpkg or .parquet."
)
@click.option("--by", multiple=True, help="A column to group by. Repeat it for several.")
@_auditing
@measuring("The unit of the registered areas.")
@click.option("--id", "id_column", help="The column that names the parcels.")
@click.option("--title", help="[default: from FILE's name]")
def report(file: Path, output: Path, register: Path | None, key: str | None, **chosen: Any) -> None:
    """Write an area report on FILE's parcels, with an audit if given registered areas and a rule."""
    given = {
        name: chosen[name]
        for _, needed, optional in _RULES.values()
        for name in needed + optional
        if chosen[name] is not None
    }
    registered = chosen["registered"]
    notes: list[str] = []
    _check_rule(chosen["rule"], registered, given)
    if (register is None) != (key is None) or (register and not registered):
        raise GeodesyError("A separate register needs all of --register, --key and --registered.")
    check_format(check_target(output, file, *filter(None, [register])), FORMATS)
    with steps(4) as step:
        step("Reading")
        data = read_parcels(file, **{name: chosen[name] for name in ("layer", "crs", "encoding")})
        id_column = chosen["id_column"]
        if register and key:
            ours, _, theirs = (key, "", "") if key in data.columns else key.partition("=")
            table = read_table(
                register,
                text=[theirs or ours],
                **{name: chosen[name] for name in ("sheet", "header", "decimal")},
            )
            registered, notes = join_register(
                column(data, ours), column(table, theirs or ours), column(table, registered)
            )
            id_column = id_column or ours
        step("Measuring")
        result = data.geodesy.report(
            [
                part
                for name in chosen["by"]
                for part in ([name] if name in data.columns else name.split(","))
            ]
            or None,
            registered,
            chosen["rule"] and _rule(chosen["rule"], given, data),
            height=value_or_column(chosen["height"], data),
            id=id_column,
            title=chosen["title"] or f"Area report: {file.name.partition('.')[0]}",
            **{name: chosen[name] for name in ("unit", "edges", "to_crs", "decimal")},
        )
        result._content.notes += notes
        result._step = step
        step("Writing")
        result.to_file(output)
    click.echo("\n".join([lead(result._content), *notes, f"Wrote {output}"]))
