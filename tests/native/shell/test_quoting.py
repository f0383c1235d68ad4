import json
import subprocess

import pytest

from lazyci import LazyCIError
from lazyci.native.shell.quoting import ScriptBuilder
from tests.native.support import log, run

AWKWARD = "a  b'c\"d $(touch ran) `touch ran`; touch ran # * \\ $HOME\nsecond line"


def printed(script, value, folder, shell="bash"):
    builder = ScriptBuilder()
    first, *rest = script.split("VALUE")
    builder.add_code(first)
    for code in rest:
        builder.add_data(value)
        builder.add_code(code)
    command = [shell, "-ec", builder.text]
    return subprocess.check_output(
        command, env={"PATH": "/usr/bin:/bin", **builder.variables}, cwd=folder, text=True
    )


@pytest.mark.parametrize("shell", ["bash", "sh"])
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("printf %s VALUE", "{0}"),
        ("printf %s x-VALUE-y", "x-{0}-y"),
        ('printf %s "it\'s VALUE"', "it's {0}"),
        ("printf %s 'say \"VALUE\"'", 'say "{0}"'),
        ("printf %s \"$(printf %s 'VALUE')VALUE\"", "{0}{0}"),
        ("# it's VALUE\nprintf %s VALUE", "{0}"),
        ("printf %s a#\\'VALUE", "a#'{0}"),
        ("printf %s \\VALUE", "\\{0}"),
        ("cat <<END\nit's VALUE\nEND\nprintf %s VALUE", "it's {0}\n{0}"),
        ("cat <<-'END'\n\tVALUE\n\tEND\nprintf %s 'VALUE'", "{0}\n{0}"),
        ("printf %s $((1<<2)) VALUE", "4{0}"),
        ("case x in x) printf %s VALUE;; esac", "{0}"),
    ],
)
def test_a_value_arrives_whole_and_is_never_run(tmp_path, shell, script, expected):
    assert printed(script, AWKWARD, tmp_path, shell) == expected.format(AWKWARD)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("echo $((VALUE + 1))", "a[$(touch ran)]"),
        ("((VALUE > 1))", "a[$(touch ran)]"),
        ("cat <<'END'\nVALUE\nEND", "x\nEND\ntouch ran"),
        ("cat <<'END'\nVALUEVALUE\nEND", "ND\ntouch ran\nE"),
    ],
)
def test_a_value_that_cannot_stay_data_is_refused(tmp_path, script, value):
    with pytest.raises(LazyCIError):
        printed(script, value, tmp_path)


def test_a_number_can_be_used_in_arithmetic(tmp_path):
    assert printed("echo $((VALUE + 1))", "41", tmp_path) == "42\n"


def test_outputs_and_events_stay_data_in_a_real_run(tmp_path):
    (tmp_path / "value").write_text(AWKWARD)
    (tmp_path / "event.json").write_text(json.dumps({"title": AWKWARD}))
    text = """
    jobs:
      a: {outputs: [v], run: '(echo "v<<E"; cat value; echo; echo E) >> "$LAZYCI_OUTPUT"'}
      b:
        env: {COPY: '${{ needs.a.outputs.v }}', FLAGS: -a -b}
        run: printf '<%s>' ${{ needs.a.outputs.v }} "${{ env.COPY }}"
          ${{ github.event.title }} ${{ env.FLAGS }}
    """
    ledger = run(tmp_path, text, load_options={"event_file": tmp_path / "event.json"})
    assert log(ledger, "b") == f"<{AWKWARD}>" * 3 + "<-a><-b>\n"
    assert not (tmp_path / "ran").exists()
