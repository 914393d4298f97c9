import numpy as np
import pytest

from xattrib._results import lists


def test_plain_words_are_joined_by_spaces():
    assert lists.write(["gmst", "nino", 3]) == "gmst nino 3"
    assert lists.read("gmst nino") == ["gmst", "nino"]
    assert lists.read(None) == lists.read("") == []


@pytest.mark.parametrize("names", [["global temp"], ["a", ""], ['["a"]'], ["a\tb", "Niño 3.4"]])
def test_awkward_names_come_back_whole(names):
    assert lists.read(lists.write(names)) == names


def test_any_list_comes_back_whole():
    rng = np.random.default_rng(0)
    for _ in range(500):
        names = ["".join(rng.choice(list('a ["],\\'), rng.integers(5))) for _ in range(3)]
        assert lists.read(lists.write(names)) == names
