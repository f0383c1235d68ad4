import os


class Config:
    SECRET_KEY = "example"
    MAX_CONTENT_LENGTH = 200
    GREETING = os.environ.get("NOTES_GREETING", "Welcome")
