from functools import partial

import pytest
import tqdm

import gkext

PARCELS = gkext.datasets.parcels("CZ", 50)
CALLS = {
    "Checking neighbours": PARCELS.geodesy.diagnose,
    "Checking each row": PARCELS.geodesy.clean,
    "Cutting": partial(PARCELS.geodesy.apportion, PARCELS[["land_use", "geometry"]], "land_use"),
    "Buffering": partial(PARCELS.geodesy.buffer, 5),
}


@pytest.mark.parametrize("step", CALLS)
def test_a_bar_names_the_step_only_when_it_is_asked_for(step, monkeypatch):
    shown = []
    monkeypatch.setattr(tqdm.tqdm, "set_description", lambda _, name, refresh: shown.append(name))
    CALLS[step]()
    assert not shown
    CALLS[step](progress=True)
    assert step in shown
