"""Seeded edits, of each kind that people commit."""

import ast
import re
from typing import NamedTuple

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_OPPOSITES = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Add,
    ast.FloorDiv: ast.Mult,
    ast.Div: ast.Mult,
}
_COMPARISONS = {
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.LtE: ast.Lt,
    ast.GtE: ast.Gt,
    ast.Is: ast.IsNot,
    ast.In: ast.NotIn,
}
_DATA = (".html", ".json", ".sql", ".ini", ".css", ".txt", ".toml", ".yaml", ".jinja", ".j2")


class Edit(NamedTuple):
    kind: str
    place: str
    files: dict  # the new text of each, or None to delete it
    variables: dict = {}


class Editor:
    def __init__(self, subject, chance):
        self._subject, self._chance = subject, chance
        self.kinds = {
            name[5:].replace("_", " "): getattr(self, name) for name in dir(self) if name.startswith("edit_")
        }

    def next(self, kind=None):
        """An edit that leaves valid Python."""
        for _ in range(1000):
            chosen = kind or self._chance.choice(sorted(self.kinds))
            paths = self._subject.project.git("ls-files").splitlines()
            self._paths = [path for path in paths if not path.startswith(("docs/", ".", "examples/"))]
            path = self._chance.choice([path for path in self._paths if path.endswith(".py")])
            tree = ast.parse(text := self._subject.project.read(path))
            try:
                made = self.kinds[chosen](path, tree)
                if isinstance(made, Edit):
                    return made._replace(kind=chosen)
                compile(edited := ast.unparse(ast.fix_missing_locations(tree)) + "\n", path, "exec")
            except (IndexError, SyntaxError):  # this file has no place for such an edit
                continue
            if ast.dump(ast.parse(edited)) != ast.dump(ast.parse(text)):
                return Edit(chosen, f"{path}:{getattr(made, 'lineno', 0)}", {path: edited})
        raise AssertionError(f"there is no place for an edit of the kind '{kind}'")

    def _pick(self, roots, kinds, test=lambda node: True):
        nodes = (node for root in roots if root for node in ast.walk(root))
        return self._chance.choice([node for node in nodes if isinstance(node, kinds) and test(node)])

    def _alter(self, roots):
        node = self._pick(roots, (ast.Constant, ast.BinOp, ast.Compare, ast.BoolOp))
        if isinstance(node, ast.BinOp):
            node.op = _OPPOSITES.get(type(node.op), ast.Add)()
        elif isinstance(node, ast.Compare):
            node.ops[0] = _COMPARISONS.get(type(node.ops[0]), ast.Eq)()
        elif isinstance(node, ast.BoolOp):
            node.op = ast.And() if isinstance(node.op, ast.Or) else ast.Or()
        elif isinstance(node.value, str):
            node.value = node.value[:-1] + "q"
        else:
            node.value = (
                not node.value
                if node.value in (None, ...) or isinstance(node.value, bool | bytes)
                else node.value + 1
            )
        return node

    def _block(self, tree):
        return self._pick([tree], (ast.Module, ast.ClassDef)).body

    def _known_name(self):
        """One that the project spells somewhere, as a new definition may shadow or override."""
        text = self._subject.project.read(self._chance.choice([p for p in self._paths if p.endswith(".py")]))
        words = re.findall(r"\.(\w+)|(\w+)\(", text)
        return "".join(self._chance.choice([*words, "__len__", "__bool__", "as_extra", "clean_title"]))

    def edit_body(self, path, tree):
        return self._alter(self._pick([tree], FUNCTIONS).body)

    def edit_statement_in_a_body(self, path, tree):
        body = self._pick([tree], FUNCTIONS).body
        index = self._chance.randrange(len(body))
        removed, body[index] = body[index], ast.Pass()
        return removed

    def edit_constant(self, path, tree):
        return self._alter([node for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign)])

    def edit_class_attribute(self, path, tree):
        body = self._pick([tree], ast.ClassDef).body
        return self._alter([node for node in body if isinstance(node, ast.Assign | ast.AnnAssign)])

    def edit_default(self, path, tree):
        return self._alter(self._pick([tree], FUNCTIONS, lambda node: node.args.defaults).args.defaults)

    def edit_signature(self, path, tree):
        function = self._pick([tree], FUNCTIONS)
        if self._chance.random() < 0.5 and function.args.defaults:
            function.args.defaults.pop(0)
        else:
            function.args.kwonlyargs.append(ast.arg("extra"))
            function.args.kw_defaults.append(None)
        return function

    def edit_annotation(self, path, tree):
        node = self._pick([tree], (ast.arg, ast.AnnAssign), lambda node: node.annotation)
        node.annotation = ast.Name(self._chance.choice(["bytes", "list", "float"]))
        return node

    def edit_docstring(self, path, tree):
        node = self._pick([tree], (*FUNCTIONS, ast.ClassDef, ast.Module), ast.get_docstring)
        node.body[0].value.value = "Other words."
        return node

    def edit_decorator(self, path, tree):
        node = self._pick([tree], (*FUNCTIONS, ast.ClassDef), lambda node: node.decorator_list)
        if self._chance.random() < 0.5:
            return self._alter(node.decorator_list)
        return node.decorator_list.pop(self._chance.randrange(len(node.decorator_list)))

    def edit_base_class(self, path, tree):
        node = self._pick([tree], ast.ClassDef, lambda node: node.bases)
        node.bases = node.bases[1:]
        return node

    def edit_removed_import(self, path, tree):
        tree.body.remove(
            node := self._chance.choice([n for n in tree.body if isinstance(n, ast.Import | ast.ImportFrom)])
        )
        return node

    def edit_new_import(self, path, tree):
        other = self._chance.choice(
            [each for each in self._paths if each.endswith(".py") and "test" not in each]
        )
        name = other.removesuffix(".py").removesuffix("/__init__").removeprefix("src/").replace("/", ".")
        tree.body.insert(bool(ast.get_docstring(tree)), ast.parse(f"from {name} import *").body[0])

    def edit_new_definition(self, path, tree):
        source = self._chance.choice(["def {}(*arguments, **options): return 0", "{} = 0"])
        self._block(tree).append(ast.parse(source.format(self._known_name())).body[0])

    def edit_renamed_definition(self, path, tree):
        node = self._pick([tree], (*FUNCTIONS, ast.ClassDef))
        node.name += "_renamed"
        return node

    def edit_removed_definition(self, path, tree):
        block = self._block(tree)
        index = self._chance.choice(
            [n for n, node in enumerate(block) if not isinstance(node, ast.Import | ast.ImportFrom)]
        )
        removed, block[index] = block[index], ast.Pass()
        return removed

    def edit_order(self, path, tree):
        block = self._block(tree)
        index = self._chance.choice(range(len(block) - 1))
        block[index : index + 2] = block[index + 1], block[index]
        return block[index]

    def edit_setting(self, path, tree):
        if not re.search("settings|config", path):
            raise IndexError
        return self._alter(tree.body)

    def edit_template_or_data(self, *_):
        path = self._chance.choice(
            [each for each in self._paths if each.endswith(_DATA) and "pytest" not in each]
        )
        text = self._subject.project.read(path)
        word = self._chance.choice(list(re.finditer(r"\w+", text)))
        return Edit("", path, {path: f"{text[: word.end()]}1{text[word.end() :]}"})

    def edit_variable(self, path, tree):
        text = self._subject.project.read(path)
        names = re.findall(r"""environ(?:\.get\(|\[)['"](\w+)|\$([A-Z_]+)""", text)
        prefixes = re.findall(r"""env_prefix=['"](\w+)""", text)
        names += [
            (prefix + field).upper() for prefix in prefixes for field in re.findall(r"(\w+): str", text)
        ]
        name = "".join(self._chance.choice(names))
        return Edit("", f"${name}", {}, {name: f"other{self._chance.randrange(99)}"})

    def edit_added_file(self, path, tree):
        text, folder = self._subject.project.read(path), path.rpartition("/")[0]
        name = self._chance.choice(["extra", "local", "json", "admin", "conftest", "0002_more"])
        copy = re.sub(r"""(register\(['"])""", r"\1new-", text)
        new = f"{folder}/{name}.py".lstrip("/")
        return Edit("", new, {new: copy})

    def edit_moved_file(self, *_):
        path = self._chance.choice([each for each in self._paths if each.endswith((".py", *_DATA))])
        folder, _, name = path.rpartition("/")
        return Edit(
            "", path, {path: None, f"{folder}/old_{name}".lstrip("/"): self._subject.project.read(path)}
        )

    def edit_deleted_file(self, *_):
        path = self._chance.choice([each for each in self._paths if each.endswith((".py", *_DATA))])
        return Edit("", path, {path: None})
