import pytest
from loans.rules import ChildFine, Fine


@pytest.mark.django_db(transaction=True)
def test_borrowing_marks_the_book(client, novel):
    assert client.get(f"/loans/{novel.pk}/ann").json() == {"days": 21}
    novel.refresh_from_db()
    assert novel.is_lent


def test_two_loans_at_most(visitor):
    assert [visitor.get("/loans/1/ann").status_code for _ in range(3)] == [200, 200, 409]


def test_fine_page(visitor):
    assert visitor.get("/loans/fine-23").json() == {"cents": 30}


@pytest.mark.parametrize(("days", "cents"), [(0, 0), (22, 15), (99, 300)])
def test_fine(days, cents):
    assert Fine(days).cents() == cents


def test_children_pay_less():
    assert ChildFine(99).cents() == 50
