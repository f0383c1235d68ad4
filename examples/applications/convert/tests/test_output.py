from convert import output


def test_plain():
    assert output.Printer().print("plain", "1") == "makes 1"


def test_unknown_styles_are_plain():
    assert output.Printer().print("extra", "1") == "makes 1"


def test_styles():
    assert [name for name in dir(output.Printer) if name.startswith("as_")] == ["as_json", "as_plain"]


def test_farewell():
    assert output.farewell() == "bye $CONVERT_USER"
