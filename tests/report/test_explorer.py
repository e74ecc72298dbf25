import html
import json
import re

import geopandas as gpd
import pytest
import shapely

from gkext.cadastre.naming import names_of
from gkext.rules import Czech
from tests.support.browser import CHROMIUM, browse

ODD = "</script><img src=x onerror=alert(1)><!--"
# What a reader does, with what they then see.
READER = """<script>
const get = (id) => document.getElementById(id);
const names = () => [...get("entries").tBodies[0].rows].map((row) => row.cells[0].textContent);
const card = () => (get("card").hidden ? null : get("card").firstChild.textContent);
const search = (text) => { get("search").value = text; get("search").dispatchEvent(new Event("input")); };
const box = () => get("map").getBoundingClientRect();
const at = (across) => ({
  clientX: box().left + box().width * across, clientY: box().top + box().height / 2,
});
const click = (across) => { get("map").dispatchEvent(new MouseEvent("click", at(across))); return card(); };
const seen = { listed: names(), left: click(0.2) };
get("zoom-in").click(); get("zoom-in").click();
seen.zoomed = click(0.2);
get("fit").click();
get("entries").tHead.rows[0].cells[0].click();
seen.sorted = names();
search("251/9 decany");
seen.found = names();
get("entries").tBodies[0].rows[0].click();
seen.visited = [card(), click(0.5), get("card").textContent];
seen.images = document.querySelectorAll("img[src=x]").length;
document.title = JSON.stringify(seen);
</script>"""


@pytest.fixture
def strip():
    """Five squares in a row, of which the first and the fourth fail."""
    squares = [shapely.box(100 * i, 0, 100 * i + 100, 100) for i in range(5)]
    columns = {
        "parcel_number": ["10", "251/90", "3", ODD, "251/9"],
        "cadastral_unit": "Děčany",
        "registered": [9000, 10_000, 10_000, 9500, 10_000],
    }
    return gpd.GeoDataFrame(
        columns, geometry=gpd.GeoSeries(squares).translate(-77e4, -1e6), crs=5514
    )


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_search_click_and_zoom(strip, tmp_path):
    page = strip.geodesy.report(registered="registered", rule=Czech(3)).to_html()
    outer = (
        f'<iframe sandbox="allow-scripts allow-same-origin" srcdoc="{html.escape(page)}"></iframe>'
    )
    check = "onload = () => document.title = frames[0].document.querySelectorAll('#entries tbody tr').length"
    (path := tmp_path / "a.html").write_text(f"<script>{check}</script>{outer}", "utf-8")
    assert "<title>2</title>" in browse(path, "--dump-dom")  # it runs under its own policy

    path.write_text(re.sub("<meta[^>]*Content-Security-Policy[^>]*>", "", page) + READER, "utf-8")
    shown = browse(path, "--dump-dom", "--window-size=1200,900")
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
    assert seen["listed"] == ["10, Děčany", f"{ODD}, Děčany"] == seen["sorted"][::-1]
    assert (seen["left"], seen["zoomed"]) == ("10, Děčany", "3, Děčany")
    assert seen["found"] == ["251/9, Děčany", "251/90, Děčany"]
    assert seen["visited"][:2] == ["251/9, Děčany"] * 2 and "10,000" in seen["visited"][2]
    assert seen["images"] == 0


def test_a_number_in_two_columns(strip):
    czech = strip[:3][["geometry"]].assign(
        KmenoveCislo=[251.0, 7, None], PododdeleniCisla=[9, None, None], KATUZE_KOD=625230
    )
    assert names_of(czech).every() == ["251/9, 625230", "7, 625230", "row 2"]
    in_two_series = czech.assign(DruhCislovaniKod=[2, 1, 1]).set_axis([5, 5, 2])
    assert names_of(in_two_series).every() == ["251/9, 625230", "st. 7, 625230", "row 2"]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda area: area / 1e4, "hectares given as m²"),
        (lambda area: area - 40, "offset of about +40 m²"),
        (lambda area: area / 3.59665, "about 3.596"),
    ],
)
def test_what_failing_parcels_share(fabric, spoil, words):
    first = fabric["district"] == fabric["district"][0]
    registered = fabric.area.mask(first, spoil(fabric.area))
    page = html.unescape(fabric.geodesy.report("district", registered, Czech(3)).to_html())
    assert re.search(f"parcels are over the limit[^<]*{re.escape(words)}", page)


def test_a_sound_layer_has_no_shared_fault(fabric):
    page = fabric.geodesy.report("district", fabric.area, Czech(3)).to_html()
    assert "parcels are over the limit." not in page and "Likely cause" not in page
