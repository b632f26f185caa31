"""A model: a metagraph, with what its domain adds to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from analyzer.metagraph import CREDENTIAL, JUNCTION, SUPPLIER, Edge, Element, Metagraph
from analyzer.policy.hops import hops
from analyzer.policy.rules import Policy

METAGRAPH, POLICY, SUPPLY = KINDS = ("metagraph", "policy", "supply")


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    kind: str
    elements: Mapping[str, Element] = field(repr=False)
    # None for a policy whose hops are not worked out yet: a question about one service never needs them all.
    edges: tuple[Edge, ...] | None = field(repr=False)
    policy: Policy | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)  # What the import could not settle.

    @cached_property
    def graph(self) -> Metagraph:
        if self.edges is None and self.policy:
            return Metagraph(self.elements, hops(self.policy))
        return Metagraph(self.elements, self.edges or ())

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The elements that a user can see and select."""
        return tuple(name for name, element in self.elements.items() if element.kind != JUNCTION)

    @cached_property
    def default_sources(self) -> tuple[str, ...]:
        """The sources without `--from`: suppliers that need nothing, or whatever nothing produces."""
        if self.kind == POLICY:
            return ()
        unproduced = (name for name in self.names if name not in self.graph.producers)
        return tuple(
            name for name in unproduced if self.kind == METAGRAPH or self.elements[name].kind == SUPPLIER
        )

    @cached_property
    def givens(self) -> tuple[str, ...]:
        """What is at hand unless a scenario removes it: credentials, and parts with no listed source."""
        if self.kind == SUPPLY:
            unproduced = (name for name in self.names if name not in self.graph.producers)
            return tuple(name for name in unproduced if self.elements[name].kind != SUPPLIER)
        if self.kind == POLICY:
            return tuple(name for name in self.names if self.elements[name].kind == CREDENTIAL)
        return ()

    @cached_property
    def suppliers(self) -> tuple[str, ...]:
        """The firms at every tier. In a plain metagraph that marks none, its sources."""
        marked = tuple(name for name in self.names if self.elements[name].kind == SUPPLIER)
        return marked or (self.default_sources if self.kind == METAGRAPH else ())

    def title(self, name: str) -> str:
        """An element's key with its label; any other name as it is."""
        return self.elements[name].title if name in self.elements else name


def model_of(graph: Metagraph, name: str = "metagraph", kind: str = METAGRAPH) -> Model:
    return Model(name, kind, graph.elements, graph.edges)
