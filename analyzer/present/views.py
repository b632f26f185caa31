"""The tables of a view and of a model."""

from collections import Counter

from analyzer.metagraph import JUNCTION
from analyzer.model import POLICY, Model
from analyzer.present.answers import step_cells, step_columns
from analyzer.present.table import Table, yes_or_no
from analyzer.projection.view import STAND_IN, Explanation, View, ViewEdge
from analyzer.text import counted, in_order, some


def view_summary(view: View) -> str:
    shown = sum(element.kind not in (JUNCTION, STAND_IN) for element in view.elements)
    form = "the whole model" if not view.method else f"exact {view.method}" if view.exact else "factored"
    return (
        f"{counted(shown, 'element')} shown, {view.hidden:,} hidden; {counted(len(view.edges), 'edge')}; "
        f"{form}"
    )


def view_table(view: View) -> Table:
    """A row for each output of each edge, and then one for each replaceable feeder."""
    titles = {element.name: element.title for element in view.elements}
    is_policy = view.kind == POLICY
    columns = ["edge", "from (all of)", "to", "how", *(["certain", "services"] if is_policy else [])]
    rows = []
    for edge in view.edges:
        inputs = " + ".join(titles[name] for name in edge.invertex) or "(nothing)"
        for name in edge.outvertex or ("",):
            row = [
                edge.id,
                inputs,
                titles.get(name, ""),
                _how(edge, name),
            ]
            row += [yes_or_no(edge.certain), edge.services.get(name, "")] if is_policy else []
            rows.append(row + ([routes_in_words(view, edge, name)] if view.explanations else []))
    columns += ["paths"] if view.explanations else []
    for feeder, fed in view.replaceable:
        rows.append(
            ["", titles[feeder], titles[fed], "feeds, but is replaceable"] + [""] * (len(columns) - 4)
        )
    return Table(f"{view_summary(view)}.", columns, rows, view.notes)


def _how(edge: ViewEdge, output: str) -> str:
    if output in edge.doubtful_hops:
        return "through hidden; possibly direct too"
    return "direct" if output in edge.direct_to else "through hidden"


def routes_in_words(view: View, edge: ViewEdge, output: str) -> str:
    explanation = view.explanations.get(edge.id)
    if explanation is None:
        return ""
    routes = [
        ", ".join(f"{step.id} ({some(step.rules, 3)})" if step.rules else step.id for step in route.edges)
        for route in explanation.routes
        if route.to == output
    ]
    return " | ".join(routes + ([] if explanation.complete else ["and more"]))


def explanation_table(model: Model, explanation: Explanation) -> Table:
    """Every step of the paths behind an edge, down to the rule or the row of the file."""
    rows = []
    for number, route in enumerate(explanation.routes, start=1):
        for position, step in enumerate(route.edges):
            cells = step_cells(model, step, whole=False)
            if policy := model.policy:
                cells[-1] = some(
                    (f"{name} ({policy.by_name[name].origin or 'no rule matches'})" for name in step.rules), 4
                )
            rows.append(["" if position else str(number), *cells])
    count = counted(len(explanation.routes), "path")
    return Table(
        f"{count}." if explanation.complete else f"The shortest {count}; there are more.",
        ["path", *step_columns(model)],
        rows,
    )


def model_table(model: Model) -> Table:
    kinds = Counter(model.elements[name].kind for name in model.names)
    headline = (
        f"{model.name}: a {model.kind} model of {counted(len(model.names), 'element')} "
        f"({', '.join(f'{n:,} {kind}' for kind, n in kinds.items())}) and "
        f"{counted(len(model.graph.edges), 'edge')}."
    )
    elements = (model.elements[name] for name in in_order(model.names))
    rows = [
        (
            each.name,
            each.label,
            each.kind,
            "; ".join(f"{key}={value}" for key, value in each.attributes.items()),
        )
        for each in elements
    ]
    return Table(headline, ("element", "label", "kind", "attributes"), rows, model.warnings)


def edge_in_words(edge: ViewEdge) -> str:
    return (
        f"{' + '.join(edge.invertex) or '(nothing)'} → "
        f"{some(edge.outvertex)}{'' if edge.certain else ' (possible)'}"
    )
