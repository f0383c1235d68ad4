import pytest
from notes import create_app


@pytest.fixture(scope="session")
def shared_app():
    return create_app()


@pytest.fixture
def app(shared_app, tmp_path):
    shared_app.config["DATABASE"] = tmp_path / "notes.db"
    return shared_app


@pytest.fixture
def client(app):
    return app.test_client()
