"""Every small slip that can be made in a piece of code, one at a time."""

import ast
import copy
from collections import Counter

OPERATORS = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Div],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.Gt, ast.LtE],
    ast.LtE: [ast.GtE, ast.Lt],
    ast.Gt: [ast.Lt, ast.GtE],
    ast.GtE: [ast.LtE, ast.Gt],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
}
TWINS = [
    ("min", "max"),
    ("minimum", "maximum"),
    ("argmin", "argmax"),
    ("sum", "mean"),
    ("real", "imag"),
    ("sin", "cos"),
    ("any", "all"),
    ("fftc", "ifftc"),
    ("fft", "ifft"),
    ("fft2", "ifft2"),
    ("fftshift", "ifftshift"),
    ("forward", "adjoint"),
]
SWAPS = {**dict(TWINS), **{b: a for a, b in TWINS}}
SWAPS |= {"vdot": "dot", "log10": "log", "moveaxis": "swapaxes", "median": "mean"}
NEEDLESS_CALLS = {"abs", "sqrt", "conj", "sign", "copy", "sort", "fftshift", "ifftshift"}
MOST_ROUNDS, MOST_ENTRIES = 20_000, 200_000


def _changed(node, **fields):
    twin = copy.copy(node)
    vars(twin).update(fields)
    return twin


def _expression(template, node):
    return ast.parse(template.format(f"({ast.unparse(node)})"), mode="eval").body


def _other_values(value):
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):  # Axes 0 and 1 become each other.
        return [value + 1, 0] if value == 1 else [value + 1]
    if isinstance(value, float):
        return [2 * value or 1.0]
    if isinstance(value, complex):
        return [2 * value, value.imag]
    return {"ortho": ["backward"], "soft": ["hard"]}.get(value, [])


def _slips_in_a_call(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    if name in NEEDLESS_CALLS:
        yield call.args[0] if call.args else call.func.value
    if name == "abs":
        yield _expression("abs({}.real)", call.args[0])
    if name == "norm" and len(call.args) == 1:
        yield _changed(call, args=[*call.args, ast.Constant(1)])
        yield _expression("{} ** 2", call)
    if name == "norm" and len(call.args) == 2:
        yield _changed(call, args=call.args[:1])
    for word in call.keywords:
        if word.arg in ("axis", "axes", "ddof"):
            yield _changed(call, keywords=[other for other in call.keywords if other is not word])


def _slips(node):
    """What might have been written in this node's place."""
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.BoolOp):
        yield from (_changed(node, op=op()) for op in OPERATORS.get(type(node.op), []))
    elif isinstance(node, ast.Compare):
        for op in OPERATORS.get(type(node.ops[0]), []):
            yield _changed(node, ops=[op(), *node.ops[1:]])
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.Constant):
        yield from map(ast.Constant, _other_values(node.value))
    elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
        if node.attr in SWAPS and ast.unparse(node) != "np.fft":
            yield _changed(node, attr=SWAPS[node.attr])
        if node.attr in ("T", "real"):
            yield node.value
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and node.id in SWAPS:
        yield _changed(node, id=SWAPS[node.id])
    elif isinstance(node, ast.Call):
        yield from _slips_in_a_call(node)


def _places(parent, around=None):
    """Each node, with a way to replace it and a short piece of code that holds it."""
    for field, value in ast.iter_fields(parent):
        for index, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if not isinstance(node, ast.AST):
                continue
            put = (
                (lambda new, field=field: setattr(parent, field, new))
                if index is None
                else (lambda new, value=value, index=index: value.__setitem__(index, new))
            )
            is_telling = isinstance(node, ast.expr | ast.Assign | ast.AugAssign | ast.Return)
            is_telling = is_telling and len(ast.unparse(node)) > 11
            yield node, put, None if is_telling else around
            yield from _places(node, node if is_telling else around)


class _Bounded(ast.NodeTransformer):
    """Stops an endless loop, or an array that keeps doubling, by a count and not by a clock."""

    def visit_Return(self, statement):
        return ast.Return(_expression("_modest({})", statement.value))

    def visit_While(self, loop):
        self.generic_visit(loop)
        loop.body.insert(0, ast.parse("next(_rounds)").body[0])
        return loop


def limits():
    """What a mutant needs in its globals, afresh for each run."""

    def modest(result):
        if getattr(result, "size", 0) > MOST_ENTRIES:
            raise MemoryError
        return result

    return {"_rounds": iter(range(MOST_ROUNDS)), "_modest": modest}


def mutants(definitions):
    """A name for each mutant, and its code."""
    module, seen = ast.Module(copy.deepcopy(definitions), []), Counter()
    for node, put, context in list(_places(module)):
        before = ast.unparse(context or node)
        for slip in list(_slips(node)):
            put(slip)
            name = f"{before}  =>  {ast.unparse(context or slip)}"
            source = ast.unparse(module)
            put(node)
            seen[name] += 1
            bounded = ast.fix_missing_locations(_Bounded().visit(ast.parse(source)))
            yield name + " (again)" * (seen[name] - 1), compile(bounded, "<mutant>", "exec")
