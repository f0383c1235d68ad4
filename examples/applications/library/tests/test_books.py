import pytest
from books import isbn
from books.models import Book
from django.test import TestCase


def test_shelf_answers(visitor):
    assert visitor.get("/books/").status_code == 200


def test_shelf_is_paged(visitor, novel):
    Book.objects.create(title="Poems")
    assert b"<li>ATLAS</li><li>NOVEL</li> until" in visitor.get("/books/").content


def test_detail_answers(visitor, novel):
    assert visitor.get(f"/books/{novel.pk}").status_code == 200


def test_detail_text(visitor, novel):
    page = visitor.get(f"/books/{novel.pk}").content.decode()
    assert page.split() == ["<h1>Library</h1>", "[====|]", "4", "hours,", "100", "sheets", "until", "18"]


def test_detail_in_debug(visitor, settings):
    settings.DEBUG = True
    assert visitor.get("/books/1").status_code == 200


def test_count(visitor):
    assert visitor.get("/books/count").json() == {"books": 1}


def test_headers(visitor):
    headers = visitor.get("/nowhere").headers
    assert (headers["X-Branch"], headers["Cache-Control"]) == ("North branch", "no-store")


@pytest.mark.parametrize(
    ("code", "status"), [("", 201), ("978-0-306-40615-7", 201), ("978-0-306-40615-8", 400)]
)
def test_add(visitor, code, status):
    assert visitor.post("/books/add", {"title": "New", "pages": 9, "code": code}).status_code == status


def test_add_needs_a_post(visitor):
    assert visitor.get("/books/add").status_code == 405


def test_digits():
    assert isbn.digits("1-2") == [1, 2]


class BookTests(TestCase):
    @classmethod
    def setUpTestData(cls):
        cls.book = Book.objects.create(title="Thin")

    def test_defaults(self):
        assert (self.book.pages, self.book.is_lent) == (100, False)

    def test_long(self):
        Book.objects.create(title="Bible", pages=400)
        assert [book.title for book in Book.objects.long()] == ["Atlas", "Bible"]
