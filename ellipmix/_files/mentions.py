"""What the text of a model says about its columns, before any data are read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ellipmix._formulas.tokens import NAME, as_formula, tokens

_OF_LABELS = {"factor", "as.factor", "C", "relevel", "interaction"}


@dataclass(frozen=True)
class Mentions:
    #: The words that may be columns, in the order written.
    names: list[str]
    #: Those of them that only name groups or levels.
    labels: set[str]
    #: What stands between quotation marks.
    texts: set[str]
    #: Whether a dot stands for all other columns.
    has_dot: bool


def mentions(parts: Iterable[str]) -> Mentions:
    """`parts` are the formula and the random terms."""
    names, labels, texts, has_dot = list[str](), set[str](), set[str](), False
    for part in parts:
        found = [pair for pair in tokens(as_formula(part)) if not pair[0].isspace()]
        depth_of_labels = None  # The words from a bar or a call to its closing bracket are labels.
        for (token, depth), (following, _) in pairwise([*found, ("", 0)]):
            if depth_of_labels is not None and (depth < depth_of_labels or token == ","):
                depth_of_labels = None
            if token in ("|", "||") or (token in _OF_LABELS and following == "("):
                depth_of_labels = depth
            elif token == ")" and depth == depth_of_labels:
                depth_of_labels = None
            elif NAME.fullmatch(token) and following not in ("(", "="):
                names.append(token.strip("`"))
                labels.update(names[-1:] if depth_of_labels is not None else ())
            elif re.fullmatch(r"""(["']).+\1""", token):
                texts.add(token[1:-1])
            has_dot |= token == "."
    return Mentions(list(dict.fromkeys(names)), labels, texts, has_dot)
