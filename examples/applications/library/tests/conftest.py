import pytest
from books.models import Book
from django.test import Client

SHARED_CLIENT = Client()


@pytest.fixture
def visitor(db):
    return SHARED_CLIENT


@pytest.fixture
def novel(db):
    return Book.objects.create(title="Novel", pages=200)
