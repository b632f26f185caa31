"""What a question may switch off: sources, suppliers, groups of them, elements, edges or rules."""

from collections.abc import Mapping

from analyzer.attributes import grouped_by, known_attribute
from analyzer.errors import InputError
from analyzer.families.circuit import Wiring
from analyzer.model import SUPPLY
from analyzer.scenario import Situation
from analyzer.text import in_order

Switches = tuple[list[str], Wiring]
"""The name of each switch, and what it controls."""


def candidate_sources(situation: Situation) -> tuple[str, ...]:
    """The sources; in a supply chain also the suppliers at every tier, the targets aside."""
    if situation.model.kind != SUPPLY:
        return in_order(situation.sources)
    return in_order(
        {*situation.sources, *situation.model.suppliers}.difference(situation.targets, situation.removed)
    )


def source_switches(situation: Situation, first: int = 0) -> Switches:
    names = list(candidate_sources(situation))
    return names, _wired(
        situation, {name: switch for switch, name in enumerate(names, first)}, first + len(names)
    )


def group_switches(situation: Situation, attribute: str) -> tuple[Switches, list[str]]:
    """One switch for each value of an attribute, and the sources that have none."""
    elements = [situation.model.elements[name] for name in candidate_sources(situation)]
    names, switch_of = grouped_by(known_attribute(attribute, elements), elements)
    ungrouped = [element.name for element in elements if element.name not in switch_of]
    return (names, _wired(situation, switch_of, len(names))), ungrouped


def _wired(situation: Situation, switch_of: Mapping[str, int], switches: int) -> Wiring:
    # A firm with suppliers of its own is not at hand when it is on. It is removed when it is off.
    sources = set(situation.sources)
    return Wiring(
        switches,
        sources={name: switch for name, switch in switch_of.items() if name in sources},
        elements={name: switch for name, switch in switch_of.items() if name not in sources},
    )


def element_switches(situation: Situation) -> Switches:
    names = list(
        in_order(
            set(situation.model.names).difference(situation.sources, situation.targets, situation.removed)
        )
    )
    return names, Wiring(len(names), elements={name: switch for switch, name in enumerate(names)})


def edge_switches(situation: Situation) -> Switches:
    edges = situation.graph.edges
    return [edge.id for edge in edges], Wiring(len(edges), edges={at: (at,) for at in range(len(edges))})


def rule_switches(situation: Situation) -> Switches:
    if situation.policy is None:
        raise InputError(f"{situation.model.name} is not a policy, so it has no rules. Use --of edges.")
    names = [rule.name for rule in situation.policy.rules]
    switch_of = {name: switch for switch, name in enumerate(names)}
    kept_by = {at: [switch_of[name] for name in edge.rules] for at, edge in enumerate(situation.graph.edges)}
    return names, Wiring(len(names), edges=kept_by)
