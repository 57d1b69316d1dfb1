"""Finding, without running a notebook, the few statements that one of its answers needs.

A statement is needed if it gives a value to, or may change, a name that a needed one reads.
"""

import ast
import re
import symtable
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

# Stands for the working folder, which one statement may write in and another read.
FILES = "<files>"
_WRITES = re.compile(r"save\w*|write\w*|dump|tofile|imsave|imwrite")
_READS = re.compile(r"load\w*|read\w*|open|fromfile|genfromtxt|imread")
_CHANGES = re.compile(
    r"add|append|chdir|clear|extend|fill|insert|pop|remove|reverse|seed|set\w*|sort|update"
)
_ONLY_LOOKS = {"check", "display", "help", "print", "show", "show_source", "table"}
# What these do cannot be seen from outside, so every answer gets them.
_OPAQUE = re.compile(
    r"^from (__future__|\S+ import \*)|\b(exec|globals|locals|vars)\("
    r"|run_(line|cell)_magic\('(run|writefile|file|cd|env|load_ext)'"
)
_TIMING_MAGIC = re.compile(r"\A\s*%%(?:time|capture|prun)\b.*|(?<![^\n])([ \t]*)%time[ \t]+")
_FUNCTION = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass
class Statement:
    """One top-level statement. What a function's body reads counts as read by its definition."""

    source: str
    defines: bool  # A function, a class or an import, as opposed to data.
    binds: set[str]
    reads: set[str]
    changes: set[str] = field(default_factory=set)  # If it defines, then when that is called.
    hands_over: set[str] = field(
        default_factory=set
    )  # To a call that could change it, if it is data.
    checks: set[str | None] = field(default_factory=set)  # None, if the name is computed.


def _parse(cell: str) -> list[ast.stmt]:
    try:
        return ast.parse(cell).body
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        plain = _TIMING_MAGIC.sub(lambda match: match[1] or "", cell)
        return ast.parse(TransformerManager().transform_cell(plain)).body


def _root(node: ast.expr) -> str:
    """The name at the bottom of ``name.attribute[index]``, if there is one."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Starred):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _callee(call: ast.Call) -> str:
    return getattr(call.func, "attr", None) or getattr(call.func, "id", "")


def _global_symbols(scope: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    for inner in scope.get_children():
        yield from (symbol for symbol in inner.get_symbols() if symbol.is_global())
        yield from _global_symbols(inner)


def _describe(node: ast.stmt, exercises: Collection[str]) -> Statement:
    source = ast.unparse(node)
    scope = symtable.symtable(source, "<notebook>", "exec")
    own, inner = scope.get_symbols(), list(_global_symbols(scope))
    statement = Statement(
        source,
        defines=isinstance(node, _FUNCTION | ast.ClassDef | ast.Import | ast.ImportFrom),
        binds={s.get_name() for s in own if s.is_assigned() or s.is_imported()},
        reads={s.get_name() for s in (*own, *inner) if s.is_referenced()},
    )
    changes = set()
    for part in ast.walk(node):
        if isinstance(part, ast.Attribute | ast.Subscript) and not isinstance(part.ctx, ast.Load):
            changes.add(_root(part))
        elif isinstance(part, ast.Expr) and isinstance(call := part.value, ast.Call):
            if _callee(call) not in _ONLY_LOOKS:
                values = [call.func, *call.args, *(word.value for word in call.keywords)]
                statement.hands_over |= set(map(_root, values)) & statement.reads
            if isinstance(call.func, ast.Attribute) and _CHANGES.fullmatch(call.func.attr):
                changes.add(_root(call.func))
        elif isinstance(part, ast.Call):
            changes |= {_root(word.value) for word in part.keywords if word.arg == "out"}
            if _CHANGES.fullmatch(_callee(part)):
                statement.hands_over |= {_root(part.func)} & statement.reads
            statement.reads |= {FILES} if _READS.fullmatch(_callee(part)) else set()
            statement.changes |= {FILES} if _WRITES.fullmatch(_callee(part)) else set()
            statement.checks |= _checked(part, exercises)
    statement.changes |= changes & statement.reads
    statement.changes |= {s.get_name() for s in inner if s.is_assigned()}
    return statement


def _checked(call: ast.Call, exercises: Collection[str]) -> set[str | None]:
    """The exercise that a call checks, if it is a check."""
    first = [*call.args, *(word.value for word in call.keywords if word.arg == "name")][:1]
    if len(call.args) + len(call.keywords) != 2 or not first:
        return set()
    if isinstance(first[0], ast.Constant):
        name = str(first[0].value)
        return {name} if name in exercises and _callee(call) != "print" else set()
    return {None} if _callee(call) == "check" else set()


class Program:
    """A notebook's code cells, statement by statement. `exercises` are the names that exist."""

    def __init__(self, cells: Iterable[str], exercises: Collection[str]) -> None:
        self.statements: list[Statement] = []
        self.unreadable: dict[str, str] = {}  # Each cell that is not Python, and why.
        for cell in cells:
            try:
                self.statements += [_describe(node, exercises) for node in _parse(cell)]
            except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
                self.unreadable[cell] = f"{type(error).__name__}: {error}"
        definitions = [statement for statement in self.statements if statement.defines]
        data = {name for s in self.statements if not s.defines for name in s.binds}
        imports = [s for s in definitions if s.source.startswith(("import ", "from "))]
        self._imported = {name for statement in imports for name in statement.binds}
        for statement in self.statements:
            statement.changes |= statement.hands_over & data
        for statement in self.statements:
            if not statement.defines:  # It also changes whatever the functions that it calls do.
                called = _closure(definitions, statement.reads)
                statement.changes |= {n for s in called for n in s.changes} - self._imported

    def checked(self) -> list[str]:
        """The exercises that the notebook checks by name."""
        names = (name for s in self.statements for name in sorted(filter(None, s.checks)))
        return list(dict.fromkeys(names))

    def needed_for(self, exercise: str) -> list[str]:
        """The statements that define and check this answer, with all that they rest on."""

        def is_a_start(statement: Statement) -> bool:
            if statement.source.startswith(("def ", "async ", "class ", "@")):
                return False
            alters_a_library = statement.changes & self._imported
            return bool(
                statement.checks & {exercise, None}
                or alters_a_library
                or _OPAQUE.search(statement.source)
            )

        starts = list(filter(is_a_start, self.statements))
        names = {exercise}.union(*(statement.reads for statement in starts))
        needed = {id(statement) for statement in [*starts, *_closure(self.statements, names)]}
        return [statement.source for statement in self.statements if id(statement) in needed]


def _closure(statements: list[Statement], names: set[str]) -> list[Statement]:
    """Those of the statements that affect the names, directly or through each other."""
    while True:
        found = [s for s in statements if names & (s.binds if s.defines else s.binds | s.changes)]
        wider = names.union(*(statement.reads for statement in found))
        if wider == names:
            return found
        names = wider
