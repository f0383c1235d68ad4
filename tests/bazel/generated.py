"""Seeded Bazel workspaces that work offline, with WORKSPACE or with Bzlmod, and edits of every kind."""

import os
import re
import shutil
import textwrap

from tests.bazel.samples import EXAMPLE

PUBLIC = 'package(default_visibility = ["//visibility:public"])'
UTIL = """
    WORD = "word0"

    def join(ctx, files, text):
        out = ctx.actions.declare_file(ctx.label.name + ".out")
        said = " ".join([text, WORD] + ctx.features)
        command = "(echo '%s'; find -L /dev/null %s -type f | sort | xargs cat /dev/null) | cksum > %s"
        paths = " ".join([file.path for file in files])
        ctx.actions.run_shell(inputs = files, outputs = [out], command = command % (said, paths, out.path))
        return [DefaultInfo(files = depset([out]))]

    def make(implementation):
        attrs = {"srcs": attr.label_list(allow_files = True), "note": attr.string()}
        return rule(implementation, attrs = attrs)
"""
RULES = """
    load(":util.bzl", "join", "make")

    ATTRS = {"srcs": attr.label_list(allow_files = True), "note": attr.string()}
    EXTRA = ["extra0"]
    EXTRA.append("appended0")

    def _plain(ctx):
        return join(ctx, ctx.files.srcs, "plain0" + ctx.attr.note)

    plain = rule(_plain, attrs = ATTRS)

    def _made(ctx):
        return join(ctx, ctx.files.srcs, "made0" + ctx.attr.note + "".join(EXTRA))

    made = make(_made)

    def _tooled(ctx):
        tool = ctx.toolchains["//defs:tool"]
        return join(ctx, ctx.files.srcs + tool.files, ctx.attr.note + tool.note)

    tooled = rule(_tooled, attrs = ATTRS, toolchains = ["//defs:tool"])

    def _fetching(ctx):
        tool = ctx.toolchains["//defs:fetched"]
        return join(ctx, ctx.files.srcs + tool.files, ctx.attr.note + tool.note)

    fetching = rule(_fetching, attrs = ATTRS, toolchains = ["//defs:fetched"])

    def _stamped(ctx):
        return join(ctx, ctx.files.srcs + [ctx.info_file], ctx.attr.note)

    stamped = rule(_stamped, attrs = ATTRS)

    def _cross(settings, attr):
        return {"//command_line_option:platforms": "//platforms:board", "//flags:choice": "//flags:other"}

    _crossing = transition(
        implementation = _cross,
        inputs = [],
        outputs = ["//command_line_option:platforms", "//flags:choice"],
    )

    crossed = rule(_plain, attrs = {
        "srcs": attr.label_list(allow_files = True, cfg = _crossing),
        "note": attr.string(),
        "_allowlist_function_transition": attr.label(
            default = "@bazel_tools//tools/allowlists/function_transition_allowlist",
        ),
    })

    Seen = provider()

    def _look(target, ctx):
        return [Seen(text = "aspect0" + getattr(ctx.rule.attr, "note", ""), files = ctx.files._lens)]

    _looking = aspect(_look, attrs = {"_lens": attr.label(default = "//defs:lens.txt", allow_files = True)})

    def _viewing(ctx):
        seen = [target[Seen] for target in ctx.attr.srcs if Seen in target]
        files = [file for each in seen for file in each.files]
        return join(ctx, ctx.files.srcs + files, ctx.attr.note + "".join([each.text for each in seen]))

    viewing = rule(_viewing, attrs = {
        "srcs": attr.label_list(allow_files = True, aspects = [_looking]),
        "note": attr.string(),
    })

    def _check(ctx):
        script = "#!/bin/sh\\n# check0 " + ctx.attr.note
        ctx.actions.write(ctx.outputs.executable, script, is_executable = True)
        return [DefaultInfo(runfiles = ctx.runfiles(ctx.files.srcs))]

    check_test = rule(_check, attrs = ATTRS, test = True)

    def pair(name, srcs, note):
        plain(name = name + "_half", srcs = srcs, note = "macro0")
        plain(name = name, srcs = [name + "_half"], note = note)

    def index(name, srcs, note):
        plain(name = name, srcs = srcs, note = note + " ".join(native.glob(["pages/*"], allow_empty = True)))
"""
TOOLS = """
    def _tool(ctx):
        return [platform_common.ToolchainInfo(files = ctx.files.srcs, note = "tool0" + ctx.attr.note)]

    tool = rule(_tool, attrs = {"srcs": attr.label_list(allow_files = True), "note": attr.string()})

    def declare(name, implementation):
        native.toolchain(name = name, toolchain = implementation, toolchain_type = "//defs:tool")
"""
REPOSITORIES = """
    _FILES = 'filegroup(name = "files", srcs = ["data.txt"], visibility = ["//visibility:public"])'

    def _fill(ctx, text):
        ctx.file("BUILD", _FILES)
        ctx.file("data.txt", text)

    def _pinned(ctx):
        _fill(ctx, "repository0" + ctx.read(PINS))

    pinned = repository_rule(_pinned)

    def _locked(ctx):
        _fill(ctx, [line for line in ctx.read(ctx.attr.lock).split("\\n") if ctx.attr.key in line][0])

    locked = repository_rule(_locked, attrs = {"lock": attr.label(), "key": attr.string()})

    def _given(ctx):
        _fill(ctx, ctx.attr.text)

    given = repository_rule(_given, attrs = {"text": attr.string()})

    def _sdk(ctx):
        ctx.file("compiler.txt", ctx.read(Label("//deps:sdk.txt")))
        ctx.file("BUILD", "\\n".join([
            'load("@//defs:tools.bzl", "tool")',
            'tool(name = "tool", srcs = ["compiler.txt", "@//impl:plugin.txt"])',
            'toolchain(name = "sdk", toolchain = ":tool", toolchain_type = "@//defs:fetched")',
        ]))

    sdk = repository_rule(_sdk)

    def _absent(ctx):
        fail("this exists only on another system")

    absent = repository_rule(_absent)
"""
EXTENSION = """
    load(":repositories.bzl", "given")

    def _extension(ctx):
        given(name = "extended", text = ctx.read(LIST))

    extension = module_extension(_extension)
"""
KINDS = ("plain", "made", "tooled", "fetching", "stamped", "crossed", "viewing", "pair", "index")
PACKAGES = ("p0", "p1", "p2", "p2/inner", "p3")


def write_workspace(root, draw, bzlmod):
    """Replace the files at `root`, but for .git, with a workspace that builds."""
    for entry in root.iterdir():
        if entry.name != ".git":
            shutil.rmtree(entry) if entry.is_dir() and not entry.is_symlink() else entry.unlink()
    files = {**_shared_files(), **_repositories(draw, bzlmod), **_packages(draw)}
    _register(files, draw, bzlmod)
    if not bzlmod:
        shutil.copytree(EXAMPLE / "third_party", root / "third_party")
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(textwrap.dedent(text).lstrip("\n"))
    (root / "tools/status.sh").chmod(0o755)
    links = {"shared/current": "one", "shared/hop.txt": "current/data.txt", "p3/linked": "../shared/current"}
    links.update({f"{p}/link.txt": os.path.relpath("shared/hop.txt", p) for p in PACKAGES})
    for name, target in links.items():
        (root / name).symlink_to(target)


def _lines(*lines):
    return "".join(f"{line}\n" for line in lines)


def _shared_files():
    texts = ["defs/lens.txt", "impl/compiler.txt", "impl/plugin.txt", "flags/usual.txt", "flags/other.txt"]
    texts += ["shared/one/data.txt", "shared/two/data.txt", "README.md", "yarn.lock", "VERSION"]
    return {
        **{name: f"{name}\n" for name in texts},
        ".gitignore": "/bazel-*\n",
        ".bazelignore": "third_party\nnear\n",
        ".bazelrc": _lines(
            "common --experimental_repository_disable_download",
            "build --nosandbox_debug --spawn_strategy=local --workspace_status_command=tools/status.sh",
        ),
        "tools/status.sh": "#!/bin/sh\nset -e\ntext=$(cat VERSION)\necho STABLE_VERSION $text status0\n",
        "defs/util.bzl": UTIL,
        "defs/rules.bzl": RULES,
        "defs/tools.bzl": TOOLS,
        "defs/BUILD": _lines(
            PUBLIC,
            'exports_files(["lens.txt"])',
            'toolchain_type(name = "tool")',
            'toolchain_type(name = "fetched")',
        ),
        "impl/BUILD": _lines(
            'load("//defs:tools.bzl", "tool")',
            PUBLIC,
            'exports_files(["plugin.txt"])',
            'tool(name = "usual", srcs = ["compiler.txt"], note = "n0")',
            'tool(name = "other", note = "other")',
        ),
        "tc/BUILD": _lines('load("//defs:tools.bzl", "declare")', 'declare("m", "//impl:usual")'),
        "platforms/BUILD": _lines(
            PUBLIC,
            'constraint_setting(name = "size")',
            'constraint_value(name = "small", constraint_setting = ":size")',
            'constraint_value(name = "large", constraint_setting = ":size")',
            'platform(name = "board", constraint_values = [":small"], '
            'parents = ["@local_config_platform//:host"])',
        ),
        "flags/BUILD": _lines(
            PUBLIC,
            'config_setting(name = "fast", values = {"compilation_mode": "fastbuild"})',
            'config_setting(name = "small", constraint_values = ["//platforms:small"])',
            'config_setting(name = "elsewhere", define_values = {"system": "other"})',
            'filegroup(name = "usual", srcs = ["usual.txt"])',
            'filegroup(name = "other", srcs = ["other.txt"])',
            'label_flag(name = "choice", build_setting_default = ":usual")',
        ),
        "groups/BUILD": 'package_group(name = "friends", packages = ["//..."])\n',
    }


def _repositories(draw, bzlmod):
    def spelled(name):
        computed = f'Label("//deps:%s.txt" % "{name}")'
        relative = [f'Label(":{name}.txt")'] if bzlmod else []  # Bazel 4 refuses it
        return draw.choice(
            [f'Label("//deps:{name}.txt")', f'Label("@//deps:{name}.txt")', computed, *relative]
        )

    rules = ("pinned", "locked", "given", "sdk", "absent")
    calls = [
        'pinned(name = "pinned")',
        'locked(name = "left", lock = "//deps:deps.lock", key = "left")',
        'locked(name = "right", lock = "//deps:deps.lock", key = "right")',
        'given(name = "given", text = "given0")',
        'sdk(name = "sdk")',
        'absent(name = "absent")',
        'register_toolchains("@sdk//:all")',
    ]
    files = {
        "deps/BUILD": "",
        "deps/repositories.bzl": REPOSITORIES.replace("PINS", spelled("pins")),
        **{f"deps/{name}.txt": f"{name}\n" for name in ("pins", "sdk", "list")},
        "deps/deps.lock": "left = left0\nright = right0\n",
        "near/BUILD": _lines(PUBLIC, 'filegroup(name = "files", srcs = ["data.txt"])'),
        "near/data.txt": "near\n",
    }
    if not bzlmod:
        names = ", ".join(f'"{rule}"' for rule in rules)
        own = [f'load("//deps:repositories.bzl", {names})', *calls, 'given(name = "extended", text = "")']
        own.append('local_repository(name = "near", path = "near")')
        return {
            **files,
            "near/WORKSPACE": "",
            "WORKSPACE": (EXAMPLE / "WORKSPACE").read_text() + _lines(*own),
        }
    own = [*(f'{rule} = use_repo_rule("//deps:repositories.bzl", "{rule}")' for rule in rules), *calls]
    own.append('use_repo(use_extension("//deps:extension.bzl", "extension"), "extended")')
    if draw.random() < 0.5:
        own += ['bazel_dep(name = "near")', 'local_path_override(module_name = "near", path = "near")']
    else:
        own.append('use_repo_rule("@bazel_tools//tools/build_defs/repo:local.bzl", "local_repository")')
        own[-1] += '(name = "near", path = "near")'
    files["deps/extension.bzl"] = EXTENSION.replace("LIST", spelled("list"))
    return {**files, "near/MODULE.bazel": 'module(name = "near")\n', "MODULE.bazel": _lines(*own)}


def _register(files, draw, bzlmod):
    root = "MODULE.bazel" if bzlmod else "WORKSPACE"
    way = draw.choice(["wildcard", "recursive", "computed", "flag", "macro"])
    if way == "flag":
        files[".bazelrc"] += "build --extra_toolchains=//tc:all\n"
    elif way == "macro" and not bzlmod:
        files["deps/setup.bzl"] = 'def setup(where):\n    native.register_toolchains("//%s:all" % where)\n'
        files[root] += _lines('load("//deps:setup.bzl", "setup")', 'setup("tc")')
    else:
        text = {"wildcard": '"//tc:all"', "recursive": '"//tc/..."'}.get(way, '"//%s:all" % "tc"')
        files[root] += f"register_toolchains({text})\n"


def _packages(draw):
    files, earlier = {}, []
    outside = [f"@{name}//:files" for name in ("pinned", "left", "right", "given", "extended", "near")]
    kinds = draw.sample([*KINDS, *KINDS, "plain", "plain"], 4 * len(PACKAGES))
    other_platform = draw.random() < 0.25
    for package in PACKAGES:
        names = ", ".join(f'"{name}"' for name in (*KINDS, "check_test"))
        lines = [f'load("//defs:rules.bzl", {names})', 'package(default_visibility = ["//groups:friends"])']
        for name in ("a.txt", "b.txt", "many/x.txt", "many/y.txt", "pages/one", "folder/z.txt"):
            files[f"{package}/{name}"] = f"{package} {name}\n"
        files.update({f"{package}/many/more/BUILD": "", f"{package}/many/more/w.txt": "w\n"})
        own = ["a.txt", "b.txt", "link.txt", "folder", *(["linked/data.txt"] if package == "p3" else [])]
        for number in range(4):
            kind = kinds.pop()
            inputs = [draw.choice(own), *draw.sample(earlier, min(len(earlier), draw.choice([0, 0, 1])))]
            inputs += draw.sample([*outside, "//flags:choice"], draw.choice([0, 1, 1]))
            srcs = str(inputs).replace("'", '"')
            srcs += draw.choice(["", ' + glob(["many/**/*.txt"], allow_empty = True)'])
            if other_platform and number == 0:
                srcs += ' + select({"//flags:elsewhere": ["@absent//:files"], "//conditions:default": []})'
            note = draw.choice(
                [
                    *('"n0"', '"n0"'),
                    'select({"//flags:fast": "n0", "//conditions:default": "slow"})',
                    'select({"//flags:small": "small", "//conditions:default": "n0"})',
                    '"n0" + " ".join(glob(["pages/*"], allow_empty = True))',
                ]
            )
            if kind == "crossed":
                srcs = f'["//flags:choice", ":t{number}_sized"]'
                sized = 'select({"//flags:small": "small", "//conditions:default": "n0"})'
                lines.append(f'plain(name = "t{number}_sized", note = {sized})')
            lines.append(f'{kind}(name = "t{number}", srcs = {srcs}, note = {note})')
            earlier.append(f"//{package}:t{number}")
        lines += [
            f'check_test(name = "test", srcs = [":t{draw.randrange(4)}"], note = "n0")',
            'check_test(name = "rare_test", srcs = ["b.txt"], tags = ["manual"])',
            'test_suite(name = "suite", tests = [":test"])',
            'genrule(name = "gen", outs = ["gen.txt"], srcs = ["a.txt"], cmd = "echo n0 | cat - $< > $@", '
            f"stamp = {draw.choice([0, 0, 1])})",
        ]
        files[f"{package}/BUILD"] = _lines(*lines)
    return files


class Editor:
    """Each public method makes one kind of edit, at a place that it draws."""

    def __init__(self, root, draw):
        self._root, self._draw = root, draw
        self._settings = "MODULE.bazel" if (root / "MODULE.bazel").exists() else "WORKSPACE"

    def _package(self):
        return self._draw.choice(PACKAGES)

    def _append(self, name, text="more\n"):
        (self._root / name).parent.mkdir(exist_ok=True)
        with (self._root / name).open("a") as file:
            file.write(text)

    def _replace(self, name, pattern, replacement):
        text = (self._root / name).read_text()
        if matches := list(re.finditer(pattern, text, re.MULTILINE)):
            match = self._draw.choice(matches)
            (self._root / name).write_text(
                text[: match.start()] + match.expand(replacement) + text[match.end() :]
            )

    def _link(self, name, target):
        (self._root / name).unlink(missing_ok=True)
        (self._root / name).symlink_to(target)

    def _one_of(self, *names):
        return self._draw.choice(names)

    def source(self):
        self._append(f"{self._package()}/{self._one_of('a.txt', 'b.txt', 'many/x.txt', 'folder/z.txt')}")

    def new_source(self):
        self._append(f"{self._package()}/{self._one_of('many/new.txt', 'pages/two', 'folder/new.txt')}")

    def deleted_source(self):
        name = self._one_of("a.txt", "many/y.txt", "pages/one")
        (self._root / self._package() / name).unlink(missing_ok=True)

    def unread_file(self):
        self._append(self._one_of("README.md", "yarn.lock", "p0/notes.md"))

    def comment(self):
        names = (
            f"{self._package()}/BUILD",
            "defs/rules.bzl",
            "deps/repositories.bzl",
            "tc/BUILD",
            ".bazelrc",
        )
        self._append(self._one_of(*names, self._settings), "# a remark\n")

    def attribute(self):
        self._replace(f"{self._package()}/BUILD", r"\bn0\b", "n1")

    def dependency(self):
        added = self._one_of("//p0:gen", "//flags:other", "@given//:files")
        self._replace(
            f"{self._draw.choice(PACKAGES[1:])}/BUILD", r"srcs = \[(?=.*note)", f'srcs = ["{added}", '
        )

    def new_rule(self):
        self._append(f"{self._package()}/BUILD", f'plain(name = "new{self._draw.randrange(999)}")\n')

    def deleted_rule(self):
        self._replace(f"{self._package()}/BUILD", r"^(?:genrule|test_suite|check_test\(name = .rare).*\n", "")

    def suite_or_tag(self):
        edit = self._one_of((r'\[":test"\]', '[":test", ":rare_test"]'), (r', tags = \["manual"\]', ""))
        self._replace(f"{self._package()}/BUILD", *edit)

    def package_default(self):
        self._replace(f"{self._package()}/BUILD", r"^package\((?=default)", 'package(features = ["f"], ')

    def visibility(self):
        name, old, new = self._one_of(
            (f"{self._package()}/BUILD", "//groups:friends", "//visibility:private"),
            ("groups/BUILD", r'"//\.\.\."', '"//p0/...", "//p1/..."'),
        )
        self._replace(name, old, new)

    def new_package(self):
        self._append(f"{self._package()}/{self._one_of('many', 'pages')}/BUILD", "")

    def deleted_package(self):
        (self._root / self._package() / "many/more/BUILD").unlink(missing_ok=True)

    def implementation(self):
        self._replace("defs/rules.bzl", r"\b(plain|made|aspect|check|extra|appended)0", r"\g<1>1")

    def helper(self):
        self._replace("defs/util.bzl", "word0", "word1")

    def macro(self):
        self._replace("defs/rules.bzl", "macro0", "macro1")

    def implicit_input(self):
        self._append(self._one_of("defs/lens.txt", "flags/usual.txt", "flags/other.txt"))

    def condition(self):
        self._replace("flags/BUILD", *self._one_of(("fastbuild", "opt"), ('= ":usual"', '= ":other"')))

    def toolchain_input(self):
        self._append(self._one_of("impl/compiler.txt", "impl/plugin.txt", "deps/sdk.txt"))

    def changed_toolchain(self):
        edits = (
            ("impl/BUILD", "n0", "n1"),
            ("defs/tools.bzl", "tool0", "tool1"),
            ("tc/BUILD", "usual", "other"),
        )
        self._replace(*self._draw.choice(edits))

    def new_toolchain(self):
        self._append("tc/BUILD", f'declare("a{self._draw.randrange(999)}", "//impl:other")\n')

    def deleted_toolchain(self):
        self._replace(
            *self._one_of(("tc/BUILD", r"^declare.*\n", ""), (self._settings, r"^register.*\n", ""))
        )

    def platform(self):
        self._replace(
            "platforms/BUILD", *self._one_of((r'\[":small"\]', '[":large"]'), (r"^platform\(.*\n", ""))
        )

    def repository_input(self):
        self._append(self._one_of("deps/pins.txt", "deps/list.txt", "near/data.txt"))

    def lock_file(self):
        self._replace("deps/deps.lock", r"(left|right)0", r"\g<1>1")

    def repository_definition(self):
        edits = (
            (self._settings, "given0", "given1"),
            ("deps/repositories.bzl", "repository0", "repository1"),
        )
        self._replace(*self._draw.choice(edits))

    def status(self):
        self._append("VERSION") if self._draw.random() < 0.6 else self._replace(
            "tools/status.sh", "status0", "status1"
        )

    def behind_links(self):
        self._append(self._one_of("shared/one/data.txt", "shared/two/data.txt"))

    def link(self):
        self._link(*self._one_of(("shared/current", "two"), ("shared/hop.txt", "two/data.txt")))

    def flag(self):
        self._append(".bazelrc", "build --features=wide\n")


EDITS = sorted(name for name in vars(Editor) if not name.startswith("_"))
