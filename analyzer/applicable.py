"""The part of a scenario that applies to another version of its model. What is gone needs no removing."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from analyzer.errors import UnknownNameError
from analyzer.model import Model
from analyzer.scenario import Scenario, policy_in
from analyzer.selectors import lines_in, select, words_in


def applicable(model: Model, scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The scenario less the elements, edges and rules that the model lacks, and the words for those."""
    without = dict(pair for text in scenario.without for pair in _elements(model, text))
    rules = dict(pair for text in scenario.without_rule for pair in _rules(model, text))
    kept = replace(
        scenario,
        without=tuple(word for word, known in without.items() if known),
        without_rule=tuple(word for word, known in rules.items() if known),
    )
    return kept, [word for word, known in (*without.items(), *rules.items()) if not known]


def _elements(model: Model, text: str, in_file: bool = False) -> Iterator[tuple[str, bool]]:
    """The selector, or else each member of its list, with whether it picks anything."""
    try:
        select(model, [text])
    except UnknownNameError:
        if any(edge.id == text for edge in model.graph.edges):
            yield text, True
        elif text.startswith("@") and not in_file:
            yield from (pair for line in lines_in(Path(text[1:])) for pair in _elements(model, line, True))
        elif (words := words_in(model, text)) != [text]:
            yield from (pair for word in words for pair in _elements(model, word, in_file))
        else:
            yield text, False
    else:
        yield text, True


def _rules(model: Model, text: str) -> Iterator[tuple[str, bool]]:
    try:
        policy_in(model, Scenario(without_rule=(text,)))
    except UnknownNameError:
        if "," in text:
            yield from (pair for word in text.split(",") for pair in _rules(model, word.strip()))
        else:
            yield text, False
    else:
        yield text, True
