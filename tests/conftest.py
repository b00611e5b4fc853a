import itertools

import pytest

CACHES = itertools.count()


@pytest.fixture(params=["ngspice", "reference"])
def engine(request):
    return request.param


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / f"cache{next(CACHES)}"))
