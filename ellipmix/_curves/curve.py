"""The text of a nonlinear mean: which names are parameters, and which parts are data."""

import ast
import copy
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from ellipmix import _limits
from ellipmix._curves.compiled import Compiled, compiled
from ellipmix._curves.self_starts import SELF_STARTS, SelfStart
from ellipmix._curves.symbolic import FUNCTIONS, function_name
from ellipmix._errors import EllipmixError, listing, unknown
from ellipmix._formulas import arithmetic


@dataclass(frozen=True)
class Curve:
    """An expression in `parameters` and `columns`. A column is one of the data, or is computed."""

    #: With every self-starting curve written out.
    text: str
    parameters: tuple[str, ...]
    columns: tuple[str, ...]
    #: The expression of each computed column.
    computed: Mapping[str, str] = field(default_factory=dict)
    #: The factor by which a parameter is indexed, as in Vm[state].
    indexed: Mapping[str, str] = field(default_factory=dict)
    #: If the whole is a self-starting curve: that, and each of its arguments.
    self_start: tuple[SelfStart, Mapping[str, ast.expr]] | None = None

    @classmethod
    def parse(cls, text: str, declared: Collection[str], known: Collection[str]) -> "Curve":
        """`known` are the data's columns. A name that is `declared` a parameter is one even so."""
        return cls._parse(text, tuple(declared), tuple(known))

    @classmethod
    @lru_cache(maxsize=32)
    def _parse(cls, text: str, declared: tuple[str, ...], known: tuple[str, ...]) -> "Curve":
        tree = arithmetic.parse(text, {*known, *declared})
        reader = _Reader([*declared, *_self_started(tree, known)], known)
        if not reader.parameters:
            raise EllipmixError(
                "`start` must give each parameter a finite value, as in {'Vm': 200, 'K': 0.05}. "
                f"Only a self-starting curve needs none: {listing(SELF_STARTS, 11)}."
            )
        _limits.NONLINEAR_PARAMETERS.check(len(reader.parameters))
        tree = reader.visit(tree)
        self_start, tree = _arguments(tree), _written_out(copy.deepcopy(tree))
        read = dict.fromkeys(names_read(tree))
        if unused := [name for name in declared if name not in read]:
            raise EllipmixError(f"`start` names {listing(unused)}, which the formula does not use.")
        columns = [n for n in read if n not in reader.parameters and (n != "pi" or n in known)]
        parts = arithmetic.spelling(tree), tuple(reader.parameters), tuple(columns)
        compiled(*parts)
        for name in columns:
            if name not in known and name not in reader.computed:
                error = unknown("name", name, [*reader.parameters, *map(str, known)])
                raise EllipmixError(f"{error} If it is a parameter, give it a value in `start`.")
        return cls(*parts, reader.computed, reader.indexed, self_start)

    @property
    def tree(self) -> ast.expr:
        return arithmetic.parse(self.text, ())

    @property
    def compiled(self) -> Compiled:
        return compiled(self.text, self.parameters, self.columns)

    def base_of(self, parameter: str) -> float | None:
        """The base, if the curve reads this parameter only as exp(parameter) or 10^parameter."""
        tree, bases = self.tree, []
        for node in ast.walk(tree):
            if (power := antilogarithm(node)) and power[0] == parameter:
                bases.append(power[1])
        return bases[0] if bases == bases[:1] * names_read(tree).count(parameter) != [] else None


def names_read(tree: ast.expr) -> list[str]:
    return [node.id for node, called in arithmetic.names(tree) if not called]


def antilogarithm(node: ast.AST) -> tuple[str, float] | None:
    """The name and the base, if this is exp(name) or a number to the power of a name."""
    match node:
        case ast.Call(ast.Name("exp" | "np.exp"), [ast.Name(name)]):
            return name, math.e
        case ast.BinOp(ast.Constant(int() | float() as base), ast.Pow(), ast.Name(name)):
            return (name, float(base)) if base > 1 else None
    return None


def substituted(text: str, values: Mapping[str, ast.expr]) -> ast.expr:
    """The expression with these trees in place of its names."""

    class Substitute(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.expr:
            return ast.Call(node.func, [self.visit(part) for part in node.args], node.keywords)

        def visit_Name(self, node: ast.Name) -> ast.expr:
            return copy.deepcopy(values.get(node.id, node))

    return Substitute().visit(arithmetic.parse(text, ()))


def entries_named(text: str, vectors: Collection[str]) -> str:
    """With b[2] as b2, R's name for it, for each b of these `vectors`."""

    class Rename(ast.NodeTransformer):
        def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
            match node:
                case ast.Subscript(ast.Name(name), ast.Constant(int() as k)) if name in vectors:
                    return ast.Name(f"{name}{k}")
            return self.generic_visit(node)

    return arithmetic.spelling(Rename().visit(arithmetic.parse(text, ())))


class _Reader(ast.NodeTransformer):
    """Takes out the subscripts, and the parts without a parameter that are beyond arithmetic."""

    def __init__(self, parameters: list[str], known: Collection[str]) -> None:
        self.parameters, self.known = list(dict.fromkeys(parameters)), known
        self.computed: dict[str, str] = {}
        self.indexed: dict[str, str] = {}

    def visit(self, node: ast.AST) -> ast.expr:
        if isinstance(node, ast.expr) and self._is_data(node) and not _is_arithmetic(node):
            return self._lifted(node)
        return super().visit(node)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if not (found := _arguments(node)):
            return ast.Call(node.func, [self.visit(part) for part in node.args], node.keywords)
        kind, arguments = found
        parts = [
            self._lifted(part) if name in kind.inputs and self._is_data(part) else self.visit(part)
            for name, part in arguments.items()
        ]
        return ast.Call(node.func, parts, [])

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        match node:
            case ast.Subscript(ast.Name(name), by) if name in self.parameters and self._is_data(by):
                text = arithmetic.spelling(by)
                if self.indexed.setdefault(name, text) != text:
                    raise EllipmixError(
                        f"{name} is indexed by both {self.indexed[name]} and {text}. Choose one."
                    )
                return node.value
        return node

    def _is_data(self, node: ast.expr) -> bool:
        read = set(names_read(node))
        return any(name in self.known for name in read) and read.isdisjoint(self.parameters)

    def _lifted(self, node: ast.expr) -> ast.expr:
        if isinstance(node, ast.Name):
            return node
        text = arithmetic.spelling(node)
        self.computed[name := text.replace("`", "")] = text
        return ast.Name(name)


def _called(node: ast.Call) -> str:
    return function_name(node.func.id) if isinstance(node.func, ast.Name) else ""


def _is_arithmetic(tree: ast.expr) -> bool:
    """Whether it needs nothing but numbers, so that sympy may as well have it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Call) and (name := _called(node)) not in SELF_STARTS:
            if FUNCTIONS.get(name) != 1 or len(node.args) != 1 or node.keywords:
                return False
        elif isinstance(node, ast.Compare | ast.Not):
            return False
    return True


def _arguments(node: ast.AST) -> tuple[SelfStart, dict[str, ast.expr]] | None:
    """If it calls a self-starting curve: that, and its arguments by their names."""
    if not isinstance(node, ast.Call):
        return None
    if not (kind := SELF_STARTS.get(called := _called(node))):
        if called.startswith("SS"):
            raise unknown("self-starting curve", called, SELF_STARTS)
        return None
    names = (*kind.inputs, *kind.parameters)
    given = {str(keyword.arg): keyword.value for keyword in node.keywords}
    unnamed = [name for name in names if name not in given]
    if len(unnamed) != len(node.args) or not set(given) <= set(names):
        raise EllipmixError(f"{called} takes {len(names)} arguments: {called}({', '.join(names)}).")
    given |= dict(zip(unnamed, node.args, strict=True))
    return kind, {name: given[name] for name in names}


def _self_started(tree: ast.expr, known: Collection[str]) -> list[str]:
    """The names in the parameters' places of self-starting curves."""
    found = []
    for kind, arguments in filter(None, map(_arguments, ast.walk(tree))):
        for argument in (arguments[name] for name in kind.parameters):
            alone = argument.value if isinstance(argument, ast.Subscript) else argument
            if isinstance(alone, ast.Name):  # Even if a column is called so.
                found.append(alone.id)
            else:
                found += [name for name in names_read(argument) if name not in (*known, "pi")]
    return found


def _written_out(tree: ast.expr) -> ast.expr:
    class Expand(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            found = _arguments(self.generic_visit(node))
            return substituted(found[0].formula, found[1]) if found else node

    return Expand().visit(tree)
