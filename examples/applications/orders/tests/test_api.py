import pytest
from fastapi.testclient import TestClient
from orders.api import app
from orders.database import Base, engine

client = TestClient(app)
TOKEN = {"token": "open"}


@pytest.fixture
def tables():
    Base.metadata.create_all(engine)
    yield
    Base.metadata.drop_all(engine)


def test_quote_answers():
    assert client.get("/quote?cents=1").status_code == 200


def test_health():
    assert client.get("/health").json() == {"up": True}


def test_header():
    assert client.get("/nowhere").headers["x-frame-options"] == "DENY"


def test_quote():
    assert client.get("/quote?cents=250").json() == {"total": "2.50", "currency": "EUR"}


def test_description_answers():
    assert client.get("/openapi.json").status_code == 200


def test_description():
    found = client.get("/openapi.json").json()
    assert found["info"]["title"] == "Orders"
    assert found["paths"]["/health"]["get"]["description"] == "Says whether the service is up."


def test_product_is_made(tables):
    assert client.post("/products", json={"code": "a", "cents": 1}, headers=TOKEN).status_code == 201


def test_product_code(tables):
    assert client.post("/products", json={"code": " b ", "cents": 5}, headers=TOKEN).json() == {
        "code": "SKU-B"
    }


def test_product_needs_a_token():
    assert client.post("/products", json={"code": "a", "cents": 1}).status_code == 401


def test_product_needs_a_price():
    assert client.post("/products", json={"code": "a", "cents": 0}, headers=TOKEN).status_code == 422


def test_order(tables):
    client.post("/products", json={"code": "a", "cents": 1}, headers=TOKEN)
    assert client.post("/orders", json={"product_id": 1}).json() == {"state": "new", "count": 1}


def test_order_needs_a_product(tables):
    assert client.post("/orders", json={"product_id": 7}).status_code == 409
