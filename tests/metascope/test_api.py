import pytest

import metascope
from metascope import Edge, InputError, ReadOptions

MODEL = metascope.build([("a", "b"), ("b", "c")])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: metascope.reach(MODEL, []), "sources is empty"),
        (lambda: metascope.cuts(MODEL, set(), "c"), "sources is empty"),
        (lambda: metascope.reach(MODEL, hops=-1), "hops cannot be -1"),
        (lambda: metascope.paths(MODEL, "a", "c", limit=-1), "limit cannot be -1"),
        (lambda: metascope.inputs(MODEL, "a", "c", max_size=1.5), "max_size cannot be 1.5"),
        (lambda: metascope.reach(MODEL, timeout=None), "timeout cannot be None"),
        (lambda: metascope.reach(MODEL, 7), "7 is not a name"),
        (lambda: metascope.build([(1, 2)]), "1 is not a name"),
        (lambda: metascope.build([("a", "b", "c")]), "Give a pair"),
        (lambda: metascope.build(["ab"]), "Give a pair"),
        (lambda: ReadOptions(default_action="ALLOW"), "Choose from: allow, deny"),
        (lambda: ReadOptions(on="2024-01-01"), "datetime.date"),
        (lambda: ReadOptions(columns=("part", "Item")), "no pair"),
    ],
)
def test_an_argument_that_would_be_misread_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_one_text_is_never_read_letter_by_letter():
    model = metascope.build([Edge("first", "ab", ["cd", "cd"])])
    assert metascope.reach(model, "ab").reached == ("ab", "cd")
    assert metascope.is_dominant(model, "first", "ab", "cd")


def test_a_cut_of_edges_can_be_pasted_into_a_scenario():
    model = metascope.build([("a", "b"), ("a", "b"), ("a", "c"), ("a", "d")])
    scenario = metascope.Scenario(without="e1, e2,c")
    answer = metascope.reach(model, scenario=scenario)
    assert answer.reached == ("a", "d") and "Without the edges e1, e2." in answer.notes
    view = metascope.project(model, "a,b", scenario=scenario)
    assert view.notes == ("What if: 2 edges removed; 1 element removed.",)
