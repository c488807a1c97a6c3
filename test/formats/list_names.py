"""Prints the public names of a release: `python list_names.py COMMIT > vN/names.txt`.

A line has a module, a name and, for a function or a named tuple, its arguments in order.
`a=` has a default, and the arguments after `*` are given by name. `()` stands for none.
Compiled kernels are left out, since they may change freely. From the third release on, only what
its docs/api.md lists is public, and `python list_names.py COMMIT --documented` keeps just that.
"""

import ast
import re
import subprocess
import sys

COMPILED = ("kernel", "inline", "view", "intrinsic", "overload", "lower_", "register_", "type_")
KERNEL_MODULES = ("interval.lanes", "observer.step", "observer.loop")  # theirs have no decorator


def git(*arguments):
    return subprocess.check_output(["git", *arguments], text=True)


def arguments_of(function):
    given = function.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    by_place = marked([a.arg for a in given.args], defaults)
    by_name = marked([a.arg for a in given.kwonlyargs], given.kw_defaults)
    by_place = [own for own in by_place if own not in ("self", "cls")]
    return by_place + ["*"] * bool(by_name) + by_name or ["()"]


def marked(names, defaults):
    return [name + "=" * bool(default) for name, default in zip(names, defaults, strict=True)]


def names(body, prefix=""):
    for node in body:
        if isinstance(node, ast.FunctionDef):
            marks = [ast.unparse(mark) for mark in node.decorator_list]
            arguments = [] if any("property" in mark for mark in marks) else arguments_of(node)
            if not any(mark.startswith(COMPILED) for mark in marks):
                yield prefix + node.name, arguments
        elif isinstance(node, ast.ClassDef):
            is_tuple = "NamedTuple" in map(ast.unparse, node.bases)
            fields = [own for own in node.body if isinstance(own, ast.AnnAssign)]
            fields = marked([own.target.id for own in fields], [own.value for own in fields])
            yield node.name, fields if is_tuple else []
            yield from names(node.body, f"{node.name}.")
        elif isinstance(node, ast.Assign | ast.AnnAssign) and not prefix:
            for target in getattr(node, "targets", None) or [node.target]:
                yield from ((own.id, []) for own in ast.walk(target) if isinstance(own, ast.Name))
        elif isinstance(node, ast.ImportFrom):
            yield from ((own.name, []) for own in node.names if own.name == own.asname)


def documented(commit):
    """The classes that the package exports, and the members in their tables."""
    for section in git("show", f"{commit}:docs/api.md").split("\n## ")[1:]:
        if (kind := section.split()[0]) not in ("Location", "Run"):  # these are only returned
            cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
            members = re.findall(r"`\.(\w+)", "".join(cells))
            yield from (kind, *(f"{kind}.{member}" for member in members))
            yield from [f"{kind}.__init__"] * any(cell.startswith(f"`{kind}(") for cell in cells)


if __name__ == "__main__":
    public = {*documented(sys.argv[1])} if "--documented" in sys.argv else None
    for file in git("ls-tree", "-r", "--name-only", sys.argv[1], "dd_estimator").split():
        if file.endswith(".py") and not file.endswith("__main__.py"):
            module = file.removesuffix(".py").replace("/", ".").removesuffix(".__init__")
            if not public:
                print(module, "__name__")
            for name, arguments in names(ast.parse(git("show", f"{sys.argv[1]}:{file}")).body):
                parts = name.removesuffix(".__init__").split(".")
                is_kernel = module.endswith(KERNEL_MODULES) and name.islower()
                arguments *= not module.endswith(".layout")  # those are the kernels' arguments
                if public:
                    if name in public:
                        print("dd_estimator", name, *arguments)
                elif not is_kernel and not any(part.startswith("_") for part in parts):
                    print(module, name, *arguments)
