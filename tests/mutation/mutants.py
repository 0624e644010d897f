"""Cosmic Ray's mutations of the safety code, and a seeded sample of them."""

import random
from pathlib import Path
from typing import NamedTuple

from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parents[2]
TARGETS = ("backlit/bus", "backlit/mtp", "backlit/editing", "backlit/decode/text/noise.py")
_ALIKE = ("_Eq_Is", "_NotEq_IsNot", "_Is_Eq", "_IsNot_NotEq")
"""For None, small numbers and literal text, `is` and `==` agree."""


class Mutant(NamedTuple):
    path: str
    line: int
    operator: str
    occurrence: int

    def source(self):
        original = (ROOT / self.path).read_text(encoding="utf-8")
        return mutate_code(original, plugins.get_operator(self.operator)(), self.occurrence)

    def change(self):
        """The line as it was, and as it is in the mutant."""
        before = (ROOT / self.path).read_text(encoding="utf-8").splitlines()
        return before[self.line - 1].strip(), self.source().splitlines()[self.line - 1].strip()


def _is_in_an_annotation(node):
    """The | of `int | None` has eleven mutants, which would all count as killed for failing to import."""
    while node.parent:
        siblings = node.parent.children
        before = siblings[siblings.index(node) - 1]
        if before == "->" or (before == ":" and node.parent.type in ("tfpdef", "annassign")):
            return True
        node = node.parent
    return False


def places():
    """Each place that can be mutated, with its mutants. An operator has many and a `not` one, so places are sampled."""
    found = {}
    for target in TARGETS:
        for path in sorted((ROOT / target).rglob("*.py")) or [ROOT / target]:
            name = path.relative_to(ROOT).as_posix()
            tree = get_ast(path.read_text(encoding="utf-8"))
            for operator in sorted(plugins.operator_names()):
                kind = plugins.get_operator(operator)
                if kind.arguments() or operator.endswith(_ALIKE):
                    continue
                spans = [(node, span) for node in ast_nodes(tree) for span in kind().mutation_positions(node)]
                for occurrence, (node, span) in enumerate(spans):
                    if not _is_in_an_annotation(node):
                        found.setdefault((name, span), []).append(Mutant(name, span[0][0], operator, occurrence))
    return found


def sample(seed, count):
    rng = random.Random(seed)
    every = places()
    return [rng.choice(every[place]) for place in rng.sample(sorted(every), min(count, len(every)))]
