"""Against the real shells: wherever a value stands, it arrives as the text that it is, or it is refused."""

import random
import shutil
import subprocess

import pytest

from lazyci import LazyCIError
from lazyci.native.shell.quoting import ScriptBuilder

SHELLS = {"bash": ["bash"], "sh": ["dash"], "ash": ["busybox", "ash"]}
PIECES = [
    *("$(touch ran)", "`touch ran`", "; touch ran;", "\ntouch ran\n", "x[$(touch ran)]", "x[`touch ran`]"),
    *("($(touch ran))", "-vx[$(touch ran)]", "\nEND\n", "\nEND)\n", "\n\tEND\n", "'", '"', "\\", "}", ")"),
    *("*", "a  b", " ", "&", "#", "$HOME", "~", "{a,b}", "é", "7", "word"),
]
# A word with V in it, and the text that it should give.
WORDS = [
    ("V", "V"),
    ("a-V-b", "a-V-b"),
    ("VV", "VV"),
    ('"it\'s V"', "it's V"),
    ("'say \"V\"'", 'say "V"'),
    ('"$V"', "$V"),
    ("$V", "$V"),
    ("\\V", "\\V"),
    ('"\\V"', "\\V"),
    ("'\\V'", "\\V"),
    ("a#V", "a#V"),
    ("${u:-V}", "V"),
    ('"${u:-V}"', "V"),
    ('"${u:-"V"}"', "V"),
    ("${u:-'V'}", "V"),
    ("\"${u:-'V'}\"", "'V'"),
    ('${u:-"${u:-V}"}', "V"),
    ('"${s:+a V}"', "a V"),
    ('"${s%%xV}"', "x-s"),
    ('"${new:=V}"', "V"),
    ('"$(printf %s. V)"', "V."),
    ("\"$(printf %s. 'V')\"", "V."),
    ('"`printf %s. V`"', "V."),
    ('"$(case x in x) printf %s. V;; esac)"', "V."),
    ("\"$(case x in (y|z) ;; *) printf %s. 'V';; esac)V\"", "V.V"),
    ('"$( (printf %s. V) )V"', "V.V"),
    ("$((1<<2))V", "4V"),
]
BASH_WORDS = [("$'a\\'V'", "a'V"), ('"${s/s/V}"', "x-V"), ('"$(cat <(printf %s. V))"', "V.")]
# A script with W for such a word, which prints that word and a full stop.
COMMANDS = [
    "printf %s. W",
    "# it's V\nprintf %s. W # \"V",
    'v=W; printf %s. "$v"',
    'f() { printf %s. "$1"; }; f W',
    'for w in W; do printf %s. "$w"; done',
    "if true; then (printf %s. W); fi",
    "case a in\n  a) printf %s. W;;\nesac",
    "cat <<A <<'B' >/dev/null\nit's $((1))\nA\n\"\nB\nprintf %s. W",
    "cat <<END | tr -d '\\000' | head -c -1\n$(printf %s. W)\nEND",
    'printf %s "$(printf %s. W)"',
    "true && \\\n  printf %s. W 2>&1",
]
BASH_COMMANDS = ['a=(W); printf %s. "${a[@]}"', "[[ a == a && ! -z x ]] && printf %s. W"]
DOCUMENTS = [
    ("cat <<END\n\"V\" 'V' \\V $V\nEND", "\"V\" 'V' \\V $V\n"),
    ("cat <<-END\n\t${u:-V}\n\tEND", "V\n"),
    ("cat <<'END'\n$u V\nEND", "$u V\n"),
    ('x=$(cat <<\\END\nV.\nEND\n); printf %s "$x"', "V."),
]
# Here bash evaluates its text. Each of these runs with the value 1.
EVALUATING = [
    *("echo $((V + 1))", 'echo "$(("V"))"', "((V))", "echo $[V]", "for ((i = 0; i < V; i++)); do :; done"),
    *("[[ V -gt 0 ]]", '[[ 0 -lt "V" ]]', "[[ a && ( 'V' -eq 1 ) ]]", "[[\n V -ge 1 ]]", "let n=V+1"),
    *("echo ${s:V}", 'echo "${s:0:V}"', "echo ${s: -V}", "echo ${x[V]}", "echo ${#x[V]}", "x[V]=1"),
    *("x[1 + V]+=1", "x=([V]=1)", "echo ${x[@]:V}", "cat <<END\n$((V))\nEND", "cat <<END\n${s:V}\nEND"),
    *("declare -i n=V", "declare -i n; n=V", "f() { local -i n=V; }; f", "declare -a y=V", "declare x=V"),
    *("declare nV=1", "export nV=1", "declare -n r=nV; : $r", "read nV <<< 1", "printf -v nV 1", "unset nV"),
    *("printf V 1", "[[ ! -v nV ]]", "test ! -v nV", "! [ -v nV ]", "OPTIND=V", "RANDOM=V", "echo >&V"),
    *("n=V; echo $((n))", "n=V; [[ $n -eq 1 ]]", "n=V; echo ${s:n}", "n=V; : ${!n-}", "n=V; let m=n"),
    *("f() { (($1)); }; f V", "echo $(($(echo V)))", "for n in V; do x[$n]=1; done", "command let n=V"),
    *(
        "eval echo V",
        "trap 'echo V' EXIT",
        'sh -c "echo V"',
        "env bash -ec 'echo V'",
        "sh <<END\necho V\nEND",
    ),
    *("bash -s <<'END'\necho V\nEND", "bash <<< 'echo V'", 'eval "$(echo echo V)"', "PS4=V; set -x; :"),
    *("echo `echo \\`echo V\\``", "echo `cat <<'END'\nV\nEND\n`", "function f { let n=V; }; f"),
]


def outcome(script, value, shell, folder):
    """None if the value is refused."""
    builder = ScriptBuilder(shell)
    first, *rest = f"s=x-s; {'x=(1 2); ' * (shell == 'bash')}{script}".split("V")
    builder.add_code(first)
    for code in rest:
        builder.add_data(value)
        builder.add_code(code)
    try:
        command, env = [*SHELLS[shell], "-ec", builder.text], {"PATH": "/usr/bin:/bin", **builder.variables}
    except LazyCIError:
        return None
    ran = subprocess.run(command, env=env, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL)
    assert not (folder / "ran").exists(), (script, value)
    return ran


@pytest.mark.parametrize("shell", SHELLS)
def test_a_value_arrives_whole_in_every_quoting(tmp_path, shell):
    if not shutil.which(SHELLS[shell][0]):
        pytest.skip(f"needs {SHELLS[shell][0]}")
    (tmp_path / "a file").touch()  # for a star to match
    chance, is_bash = random.Random(shell), shell == "bash"
    words, commands = WORDS + BASH_WORDS * is_bash, COMMANDS + BASH_COMMANDS * is_bash
    scripts = [(command.replace("W", word), f"{text}.") for command in commands for word, text in words]
    for script, expected in [*scripts, *DOCUMENTS * 10]:
        value = "".join(chance.choices(PIECES, k=chance.randrange(4)))
        if (ran := outcome(script, value, shell, tmp_path)) is None:
            assert "END" in value and "END" in script, (script, value)
        else:
            assert ran.stdout.decode() == expected.replace("V", value), (script, value, ran.stderr)


@pytest.mark.parametrize("script", EVALUATING)
def test_where_the_shell_evaluates_a_number_works_and_nothing_runs(tmp_path, script):
    assert outcome(script, "1", "bash", tmp_path).returncode == 0
    for value in [*PIECES[:12], "[$(touch ran)]", 'x["]"$(touch ran)]', "x[x[0]$(touch ran)]"]:
        outcome(script, value, "bash", tmp_path)
