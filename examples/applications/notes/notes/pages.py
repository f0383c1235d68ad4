from flask import Blueprint, abort, redirect, render_template, request

from notes import store
from notes.text import slug

blueprint = Blueprint("pages", __name__)


@blueprint.get("/")
def index():
    return render_template("index.html", notes=store.everything())


@blueprint.get("/about")
def about():
    return render_template("about.html")


@blueprint.post("/")
def add():
    title = request.form.get("title") or abort(400)
    store.add(title)
    return redirect("/notes/#" + slug(title), 303)


@blueprint.app_errorhandler(404)
def not_found(error):
    return "no such note", 404
