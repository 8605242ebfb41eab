"""An expression in R's or Python's spelling, as a syntax tree whose names may hold anything."""

import ast
import re
from collections.abc import Collection

from ellipmix import _limits
from ellipmix._errors import EllipmixError
from ellipmix._formulas.tokens import CLOSERS, NAME, tokens

# Python's ^ is XOR, and its & and | bind more tightly than a comparison, unlike R's.
_OPERATORS = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
#: R binds these more tightly than a product.
_SPECIAL = {"%in%": "in", "%%": "%", "%/%": "//"}
_LOOSER = {*"+-*/%<>=,&|!", "&&", "||", "==", "!=", "<=", ">=", "and", "or", "not", "in"}
_WORDS = {"TRUE": "True", "FALSE": "False"} | {
    word: word for word in ("True", "False", "None", "and", "or", "not", "in")
}
_QUOTING_CALL = re.compile(r"""\bQ\((["'])(.+?)\1\)""")


def parse(text: str, known: Collection[str]) -> ast.expr:
    """The tree. A dotted name is one `ast.Name`; `known` names are never operators or constants."""
    text = _QUOTING_CALL.sub(r"`\2`", text)
    if NAME.fullmatch(text):
        return ast.Name(text.strip("`"))
    words = _bracketed([token for token, _ in tokens(text)])
    hidden: dict[str, str] = {}
    code = []
    for previous, word, following in zip(["", *words], words, [*words[1:], ""], strict=False):
        is_method = word[0] == "." and previous.endswith((")", "]", "`"))
        if not NAME.fullmatch(word) or is_method:
            code.append((_OPERATORS | _SPECIAL).get(word, word))
        elif following == "=":
            code.append(word.replace(".", "_"))
        elif word in _WORDS and word not in known:
            code.append(_WORDS[word])
        else:
            # Python would refuse `lambda` or `a b`, and turn the micro sign into a mu.
            hidden[f"_{len(hidden)}"] = "factor" if word == "as.factor" else word.strip("`")
            code.append(f"_{len(hidden) - 1}")
    try:
        tree = ast.parse(" ".join(code), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError, ValueError):
        raise EllipmixError(
            f"Cannot read the expression {text!r}. Look for a missing or stray operator, and put "
            "a name with spaces in backticks."
        ) from None
    if isinstance(tree, ast.Set) and len(tree.elts) == 1:  # formulaic's {x + z}
        tree = tree.elts[0]
    level: list[ast.AST] = [tree]
    depth = 0
    while level:
        for node in level:
            if isinstance(node, ast.Name):
                node.id = hidden[node.id]
        level = [child for node in level for child in ast.iter_child_nodes(node)]
        depth += any(isinstance(node, ast.expr) for node in level)
    _limits.NESTING.check(depth)  # Everything else that walks the tree recurses.
    return tree


def _bracketed(found: list[str]) -> list[str]:
    """The tokens without spaces, and with each of R's special operations in parentheses."""
    words = [word for word in found if not word.isspace()]
    for count in range(sum(word in _SPECIAL for word in words)):
        place = [j for j, word in enumerate(words) if word in _SPECIAL][count]
        start, end = (_operand_end(words, place, step) for step in (-1, 1))
        words = [*words[:start], "(", *words[start : end + 1], ")", *words[end + 1 :]]
    return words


def _operand_end(words: list[str], place: int, step: int) -> int:
    """The last place of the operand that lies in this direction from an operator."""
    depth = 0
    while 0 <= (j := place + step) < len(words):
        word, before = words[j], words[j - 1] if j else "("
        depth += step * ((word in CLOSERS) - (word in CLOSERS.values()))
        is_sign = word in ("+", "-") and before in {*_LOOSER, *_SPECIAL, *CLOSERS, "^", "**"}
        if depth < 0 or (depth == 0 and not is_sign and (word in _LOOSER or word in _SPECIAL)):
            break
        place = j
    return place


def spelling(tree: ast.expr) -> str:
    """One text for all the ways of spacing an expression. `parse` reads it back."""
    written = {node: node.id for node, _ in names(tree)}
    for node, name in written.items():
        node.id = name if NAME.fullmatch(name) and name not in _WORDS else f"`{name}`"
    text = ast.unparse(tree)
    for node, name in written.items():
        node.id = name
    return text


def names(tree: ast.expr) -> list[tuple[ast.Name, bool]]:
    """The names in the tree, each with whether it is called."""
    nodes = list(ast.walk(tree))
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    return [(node, node in called) for node in nodes if isinstance(node, ast.Name)]
