import pytest
from orders.schemas import Remark
from pydantic import ValidationError


def test_short_remark():
    assert Remark(text="ok").text == "ok"


def test_long_remark():
    with pytest.raises(ValidationError):
        Remark(text="sixsix")
