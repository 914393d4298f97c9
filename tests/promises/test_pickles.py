"""What users pickled with any release loads, and gives the answers that it gave then."""

import copy
import pickle
import pickletools

import numpy as np
import pytest

import xattrib
from tests.promises import pickles
from tests.support import STORED, finish, start_python

OLD = {
    f"{path.parent.name} {kind}": (kind, *entry)
    for path in sorted(STORED.glob("*/objects.pickle"))
    for kind, entry in pickle.loads(path.read_bytes()).items()
}
pytestmark = pytest.mark.filterwarnings("ignore:The fit rests on")


@pytest.mark.parametrize("case", OLD)
def test_an_old_pickle_answers_as_it_did(case):
    kind, stored, answer = OLD[case]
    np.testing.assert_allclose(pickles.answer(kind, pickle.loads(stored)), answer, rtol=1e-6)


@pytest.mark.parametrize("kind", pickles.OBJECTS)
def test_a_new_pickle_names_only_what_is_public(kind):
    thing = pickles.OBJECTS[kind]()
    stored = pickle.dumps(thing)
    names = {text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)}
    # xarray pickles the accessors that an array has used.
    assert {name for name in names if name.startswith("xattrib.")} <= {"xattrib._accessor"}
    for again in (pickle.loads(stored), copy.deepcopy(thing)):
        assert repr(again) == repr(thing)
        assert pickles.answer(kind, again) == pickles.answer(kind, thing)


def test_an_old_trend_gives_back_its_model():
    trend = pickle.loads(OLD["0.2.0-7db598d trend of peaks"][1])
    assert trend.model == xattrib.POT(level=32, per_block=10, shape_prior=(0, 0.1))


@pytest.mark.slow
def test_an_old_pickle_loads_before_xattrib_is_imported():
    path = STORED / "0.2.0-7db598d" / "objects.pickle"
    code = f"import pickle; print(pickle.loads(pickle.load(open({str(path)!r}, 'rb'))['GEV'][0]))"
    assert finish(start_python(code)).startswith("GEV(shape_prior=(0")
