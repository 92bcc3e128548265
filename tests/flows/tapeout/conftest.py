import pytest

from ecg2gds.pdk.shuttle import SLOTS, Row, Slot


@pytest.fixture
def small_slot(monkeypatch):
    """A slot called `small`, which is made up so that a die is quick to check."""
    monkeypatch.setitem(SLOTS, "small", Slot(1300, 1100, Row(4, 410.5, 104), Row(3, 412, 102)))
