"""Bring the message catalogues up to date with the source: ``python -m tools.messages``."""

from pathlib import Path

from babel.messages import Catalog, extract, pofile

from gkext.report.language import LANGUAGES, catalogue_of

PACKAGE = Path(__file__).parents[1] / "gkext"


def template():
    catalogue = Catalog()
    for _, _, message, *_ in extract.extract_from_dir(
        PACKAGE, keywords={"say": None, "say_count": (1, 2)}
    ):
        catalogue.add(message)
    return catalogue


def save(catalogue, code):
    with (PACKAGE / "report" / "locale" / f"{code}.po").open("wb") as file:
        pofile.write_po(file, catalogue, width=110, ignore_obsolete=True)


if __name__ == "__main__":
    for code in LANGUAGES[1:]:
        catalogue = catalogue_of(code)
        catalogue.update(template(), no_fuzzy_matching=True, update_creation_date=False)
        save(catalogue, code)
