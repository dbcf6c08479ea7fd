import pytest

from tests.browser import browser, page  # noqa: F401
from twoechelon import Retailer, System, Warehouse


@pytest.fixture
def system():
    """Problem 3 of the paper."""
    store = Retailer(demand_rate=1, batch_size=8, lead_time=1, holding_cost=1, lost_sale_cost=100)
    return System(Warehouse(batch_size=16, lead_time=1, holding_cost=1), [store] * 20)
