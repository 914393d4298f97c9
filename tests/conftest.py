import os

import pytest
from hypothesis import settings

from tests.support import ensemble

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Keep the tests out of the user's cache, unless a folder was chosen for them."""
    os.environ.setdefault("XATTRIB_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def factual():
    return ensemble(1, 40, mean=301.0)


@pytest.fixture
def counterfactual():
    return ensemble(2, 50, mean=300.0)
