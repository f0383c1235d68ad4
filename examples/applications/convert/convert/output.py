import configparser
import functools
import json
import os
from pathlib import Path
from string import Template


@functools.cache
def defaults():
    parser = configparser.ConfigParser()
    parser.read(Path(__file__).with_name("defaults.ini"))
    return dict(parser["output"])


class Printer:
    def print(self, style, text):
        return getattr(self, f"as_{style}", self.as_plain)(text)

    def as_plain(self, text):
        return defaults()["prefix"] + " " + text

    def as_json(self, text):
        return json.dumps({"result": text})


def farewell():
    return Template("bye $CONVERT_USER").safe_substitute(os.environ)
