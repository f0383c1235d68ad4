from flask import Flask

from notes import pages, store
from notes.config import Config
from notes.text import excerpt


def create_app(config=Config):
    app = Flask(__name__)
    app.config.from_object(config)
    app.add_template_filter(excerpt)
    app.register_blueprint(pages.blueprint, url_prefix="/notes")
    app.teardown_appcontext(store.close)
    app.cli.add_command(store.count_command)
    return app
