import html
from string import Formatter

import openpyxl
import pytest

import gkext
from gkext.report.language import LANGUAGES, catalogue_of
from gkext.rules import Czech
from tests.support import faults
from tools.messages import template


def fields(text):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(text) if name}


@pytest.fixture(scope="module")
def messages():
    return {message.id for message in template() if message.id}


@pytest.mark.parametrize("code", LANGUAGES[1:])
def test_a_catalogue_is_complete(code, messages):
    catalogue = catalogue_of(code)
    assert {message.id for message in catalogue if message.id} == messages
    for message in (message for message in catalogue if message.id):
        english = message.id[-1] if message.pluralizable else message.id
        forms = message.string if message.pluralizable else [message.string]
        assert len(forms) == (catalogue.num_plurals if message.pluralizable else 1)
        assert all(form and fields(form) == fields(english) for form in forms), english
        assert not message.fuzzy


@pytest.mark.filterwarnings("ignore:Found coordinates more")
@pytest.mark.parametrize(
    ("code", "term", "thousands", "sheet"),
    [
        ("cs", "Mezní odchylka", "\xa0", "Souhrn"),
        ("sk", "Krajná odchýlka", "\xa0", "Súhrn"),
        ("pl", "Pole ewidencyjne", "\xa0", "Podsumowanie"),
        ("ro", "Suprafața înregistrată", ".", "Rezumat"),
    ],
)
def test_a_report_in_its_language(code, term, thousands, sheet, tmp_path):
    parcels = faults.planted("CZ", 1500, each=1)[0].assign(district="Total")
    report = parcels.geodesy.report("district", "registered_area", Czech(3))
    page = html.unescape(report.to_html(language=code))
    hectares = f"{report.totals['ellipsoid_area'] / 1e4:.4f} ha".replace(".", ",")
    assert f'lang="{code}"' in page and term in page and hectares in page
    assert f"6{thousands}377{thousands}397,155 m" in page  # Bessel's axis
    assert "<td>Total</td>" in page  # the user's own word
    assert not any(words in page for words in ("Ellipsoid area", "over the limit", "Lost signs"))
    report.to_excel(tmp_path / "a.xlsx", language=code)
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames[0] == sheet


def test_an_unknown_language(fabric):
    with pytest.raises(gkext.GeodesyError, match="cs"):
        fabric.geodesy.report().to_html(language="cz")
