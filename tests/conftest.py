import pytest


@pytest.fixture(params=["ngspice", "reference"])
def engine(request):
    return request.param
