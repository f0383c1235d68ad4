from notes import create_app


def test_index_answers(client):
    assert client.get("/notes/").status_code == 200


def test_about_answers(client):
    assert client.get("/notes/about").status_code == 200


def test_about(client):
    assert client.get("/notes/about").text == "Welcome: about us"


def test_about_in_a_new_app():
    assert create_app().test_client().get("/notes/about").status_code == 200


def test_add(client):
    response = client.post("/notes/", data={"title": "First note"})
    assert (response.status_code, response.location) == (303, "/notes/#first-note")


def test_index(client):
    client.post("/notes/", data={"title": "First"})
    assert client.get("/notes/").text == "Welcome: nothing has ... (2 min)"


def test_add_needs_a_title(client):
    assert client.post("/notes/").status_code == 400


def test_large_notes_are_refused(client):
    assert client.post("/notes/", data={"title": "x" * 195}).status_code == 413


def test_not_found(client):
    assert client.get("/nowhere").text == "no such note"


def test_style(client):
    with client.get("/static/site.css") as response:
        assert response.text.strip() == "body { margin: 2em }"


def test_count(app):
    assert app.test_cli_runner().invoke(args="count").output == "0 notes\n"


def test_help(app):
    assert "Count the notes." in app.test_cli_runner().invoke(args="count --help").output
