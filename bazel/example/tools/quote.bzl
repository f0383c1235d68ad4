"""Shell quoting."""

def quote(text):
    return "'" + text.replace("'", "'\\''") + "'"
