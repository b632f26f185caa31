from datetime import date

import pytest

import metascope
from metascope import InputError, ReadOptions, Scenario
from tests import brute_force as brute
from tests.brute_force import seeded, some_of


def lost(model, *without):
    return set(metascope.impact(model, Scenario(without=without)).lost)


def cuts(model, target, **options):
    return set(map(frozenset, metascope.cuts(model, targets=target, limit=None, **options).sets))


def findings(model, kind, **scenario):
    return {
        f.subject: f.related
        for f in metascope.audit(model, scenario=Scenario(**scenario)).findings
        if f.kind == kind
    }


def random_chain(chance):
    """Assemblies as lists of lines, each line a list of alternatives; and each part's suppliers."""
    parts = [f"C{n}" for n in range(5)]
    assemblies = {
        name: [some_of(chance, parts, 1, 2) for _ in range(chance.randint(1, 3))] for name in ("A1", "A2")
    }
    assemblies = {"TOP": [["A1"], ["A2"], some_of(chance, parts, 1, 2)], **assemblies}
    return assemblies, {part: some_of(chance, ["S1", "S2", "S3", "S4", "S5"], 1, 3) for part in parts}


def lines_of(assemblies, name):
    return [
        (part, f"g{number}" * (len(line) > 1))
        for number, line in enumerate(assemblies.get(name, ()))
        for part in line
    ]


def indented(assemblies, name="TOP", path=(), group=""):
    yield path, name, group
    for number, (part, its_group) in enumerate(lines_of(assemblies, name), start=1):
        yield from indented(assemblies, part, (*path, number), its_group)


def layouts(assemblies, sources):
    rows = [(name, *line) for name in assemblies for line in lines_of(assemblies, name)]
    sourcing = "Part,Supplier\n" + "\n".join(
        f"{part},{firm}" for part, firms in sources.items() for firm in firms
    )
    wide = "Part,Supplier 1,Supplier 2,Supplier 3\n" + "\n".join(
        ",".join([part, *firms]) for part, firms in sources.items()
    )
    yield "Parent,Part,Alt Group\n,TOP,\n" + "\n".join(map(",".join, rows)), sourcing
    continued = (
        f"{name * (not at or rows[at - 1][0] != name)},[{part}] Thing {part},{group}"
        for at, (name, part, group) in enumerate(rows)
    )
    yield (
        "product_tmpl_id,bom_line_ids/product_id,Alt Group\n" + "\n".join(continued),
        wide.replace("\nC", "\nThing C"),
    )
    yield (
        "Parent,Part,Substitute\n"
        + "\n".join(
            f"{name},{line[0]},{';'.join(line[1:])}" for name in assemblies for line in assemblies[name]
        ),
        wide,
    )
    for level in (
        len,
        lambda path: f"{len(path)}.0",
        lambda path: "." * len(path) + str(len(path)),
        lambda path: ".".join(map(str, (1, *path))),
    ):
        yield (
            "Level,Item,Alt Group\n"
            + "\n".join(f"{level(path)},{name},{group}" for path, name, group in indented(assemblies)),
            sourcing,
        )
    leaves = [line for lines in assemblies.values() for line in lines if line[0] not in assemblies]
    flat = (
        ",".join([f"R{number}", part, f"g{number}", *sources[part]])
        for number, line in enumerate(leaves)
        for part in line
    )
    yield ("TOP\nReferences,Part Number,Alt Group,seller,seller_1,seller_2\n" + "\n".join(flat),)
    tiers = (
        f"{firm},TOP,line {number}"
        for number, line in enumerate(leaves)
        for part in line
        for firm in sources[part]
    )
    yield ("supplier,customer,item\n" + "\n".join(tiers),)


def test_one_chain_in_every_layout_gives_the_same_answers(read):
    for chance in seeded(12):
        assemblies, sources = random_chain(chance)

        def can_build(name, firms, assemblies=assemblies, sources=sources):
            if name in sources:
                return not firms.isdisjoint(sources[name])
            return all(any(can_build(part, firms) for part in line) for line in assemblies[name])

        everyone = frozenset(firm for firms in sources.values() for firm in firms)
        stopping = brute.minimal(
            cut for cut in brute.subsets(everyone) if not can_build("TOP", everyone - cut)
        )
        enough = brute.minimal(firms for firms in brute.subsets(everyone) if can_build("TOP", firms))
        for files in layouts(assemblies, sources):
            used = {part for lines in assemblies.values() for line in lines for part in line}
            files = [
                file
                if file.startswith(("Parent", "product"))
                else "\n".join(
                    row for row in file.split("\n") if not row.startswith("Thing") or row[6:8] in used
                )
                for file in files
            ]
            model = read(*files)
            assert cuts(model, "TOP") == stopping
            assert set(map(frozenset, metascope.inputs(model, targets="TOP", limit=None).sets)) == enough
            assert set(findings(model, "single-point-of-failure")) == {
                firm for cut in stopping if len(cut) == 1 for firm in cut
            }


def test_firms_on_cycles_stand_unless_a_need_is_lost(read):
    for chance in seeded(60):
        firms = list("abcdef")
        needs = {
            firm: [
                some_of(chance, [f for f in firms if f != firm], 1, 2) for _ in range(chance.randint(0, 2))
            ]
            for firm in firms
        }
        needs["oem"] = [["a"], ["b", "c"]]
        model = read(
            "supplier,customer,item\n"
            + "\n".join(
                f"{s},{firm},i{n}"
                for firm, lines in needs.items()
                for n, line in enumerate(lines)
                for s in line
            )
        )

        def standing(removed, needs=needs, model=model):
            alive = set(model.names) - set(removed)
            while fallen := {firm for firm in alive if any(alive.isdisjoint(line) for line in needs[firm])}:
                alive -= fallen
            return alive

        suppliers = set(model.names) - {"oem"}
        assert cuts(model, "oem") == brute.minimal(
            cut for cut in brute.subsets(suppliers) if "oem" not in standing(cut)
        )
        for firm in suppliers:
            assert lost(model, firm) == set(model.names) - standing([firm]) - {firm}


def test_cuts_and_inputs_range_over_every_tier(read):
    model = read(
        "sourceStage,destinationStage\nmine,forge\nforge,gearco\ngearco,oem",
        "Supplier,Country,CMMC Maturity\nmine,CN,L1\nforge,cn,CMMC Level 2\ngearco,DE,2",
    )
    assert cuts(model, "oem") == {frozenset([firm]) for firm in ("mine", "forge", "gearco")}
    assert metascope.inputs(model, targets="oem").sets == (("forge", "gearco", "mine"),)
    assert metascope.cuts(model, targets="oem", by="country").sets == (("CN",), ("DE",))
    blocked = metascope.inputs(model, targets="oem", scenario=Scenario(require="maturity>=2"))
    assert (blocked.count, blocked.missing, blocked.blocked) == (0, ("mine",), ("forge",))


def test_a_part_under_two_branches_is_one_element(read):
    model = read("Level,Item\n0,top\n1,left\n2,bolt\n1,right\n2,bolt")
    assert lost(model, "bolt") == {"left", "right", "top"} and model.givens == ("bolt",)


def test_a_substitute_keeps_its_own_line_buildable(read):
    model = read(
        "Parent,Part\nbike,bell\ncart,bell",
        "Parent,Part,Substitute\nbike,bell,horn",
        "Part,Supplier\nbell,Ding\nhorn,Toot",
    )
    assert lost(model, "Ding") == {"bell", "cart"}


def test_two_suppliers_that_share_a_sku_are_both_kept(read):
    assert cuts(
        read("Part,Supplier,SKU,Price\nbolt,Ding,77,1\nbolt,Toot,77,2\nbolt, ding ,77,3\nbolt,TBD,,"), "bolt"
    ) == {frozenset(["Ding", "Toot"])}


def test_near_duplicates_are_suggested_and_merged_only_by_an_alias(read):
    table = "Part,Supplier\na,Digi-Key\na,DIGI\nb,Yageo\nb,YAGEO (VA)"
    model = read(table)
    assert len(model.suppliers) == 4 and "Yageo / YAGEO (VA)" in "".join(model.warnings)
    assert cuts(read(table, "Alias,Supplier\nYAGEO (VA),Yageo"), "b") == {frozenset(["Yageo"])}


def test_do_not_populate_rows_are_left_out_and_counted(read):
    model = read(
        "References,Qty,Value,Manufacturer,MPN\nR1,1,10k,Ohmly,X1\nR2,1,DNP,Other,X2\n"
        "R3,1,1k (DNF),Other,X3\n\nComponent Count:,3"
    )
    assert model.suppliers == ("Ohmly",) and "2 rows left out, as do-not-populate (row 3, 4)" in "".join(
        model.warnings
    )


def test_one_chip_from_two_distributors_is_single_sourced(read):
    model = read(
        'References,Manufacturer,MPN,Manufacturer,MPN,Digikey,Mouser\nD1,Chipco,"BAT54H,115",,,1-ND,2\n'
        "R1,Ohmly,X,Volty,Y,3-ND,4"
    )
    assert cuts(model, "file1") == set(
        map(frozenset, (["Chipco"], ["Digikey", "Mouser"], ["Ohmly", "Volty"]))
    )
    assert findings(model, "shared-maker")["BAT54H,115"] == ("Chipco",)
    assert "X" in findings(model, "guessed-second-source")


def test_second_sources_that_share_an_upstream_firm_or_a_country(read):
    model = read(
        "Part,Supplier\ngear,a\ngear,b\nbolt,c\nbolt,d",
        "supplier,customer\nmill,a\nmill,b",
        "Supplier,Country,Status\nc,CN,blocked\nd,CN,ok",
    )
    assert findings(model, "shared-supplier") == {"gear": ("mill",)}
    assert findings(model, "shared-country") == {"bolt": ("CN",)}
    assert set(findings(model, "inactive-supplier")) == {"c"} and '--without "Status=blocked"' in "".join(
        model.warnings
    )


def test_keys_are_text_and_a_part_may_be_made_or_bought(read):
    model = read("Parent,Part\n00123,9.55167E+12", "Part,Supplier\n00123,00123\n9.55167E+12,7.0")
    assert cuts(model, "00123") == {
        frozenset(["supplier:00123", "7"])
    } and "damaged by a spreadsheet" in "".join(model.warnings)


def test_a_physical_cycle_and_differing_copies_are_reported(read):
    model = read("Parent,Part\ntop,a\na,b\nb,a")
    assert (
        "A cycle in the bill of materials: a, b" in model.warnings[0]
        and not metascope.reach(model, targets="top").reachable
    )
    model = read("Level,Item\n1,a\n2,x\n1,b\n2,a\n3,y")
    assert "differ from the first" in model.warnings[0] and lost(model, "y") == {"a", "b", "file1"}


@pytest.mark.parametrize(
    "end",
    [
        "2024-02-13",
        "13.02.2024",
        "13/02/2024",
        "2/13/24",
        "20240213",
        "13-Feb-2024",
        "February 13, 2024",
        "45335",
        "2024-02-13T00:00:00Z",
    ],
)
def test_a_row_is_in_force_through_its_end_date(read, end):
    table = f'Parent,Part,Valid To\ntop,old,"{end}"\ntop,new,9999-12-31'
    assert ["old" in read(table, on=date(2024, 2, day)).names for day in (13, 14)] == [True, False]


def test_an_ambiguous_date_is_refused_only_where_it_matters(read):
    table = "Parent,Part,Valid To\ntop,old,01/02/2024\ntop,new,"
    assert "old" not in read(table, on=date(2025, 1, 1)).names
    with pytest.raises(InputError, match=r"row 2: '01/02/2024'.*--date-order"):
        read(table, on=date(2024, 1, 15))
    assert "old" in read(table, on=date(2024, 1, 15), date_order="dmy").names


def test_an_assembly_that_goes_into_nothing_is_a_top_product_beside_marked_ones(read):
    model = read("Parent,Part,Supplier\n,bike,\nbike,bell,Ding\ncart,wheel,Rollo")
    assert findings(model, "single-point-of-failure") == {"Ding": ("bike",), "Rollo": ("cart",)}


def test_a_blank_parent_continues_only_in_a_table_that_does_not_repeat_parents(read):
    assert lost(read("Parent,Part\nbike,bell\n,seat"), "seat") == {"bike"}
    model = read("Parent,Part\nbike,bell\nbike,lamp\n,helmet")
    assert lost(model, "helmet") == set() and "no parent and no lines" in model.warnings[0]


def test_removing_by_an_attribute_names_the_suppliers_that_lack_it(read):
    model = read("Part,Supplier,Country\ngear,a,CN\ngear,b,")
    assert metascope.impact(model, Scenario(without="country=CN")).notes[1].endswith("not known of them: b.")


def test_alternate_groups_ignore_case_and_zero_is_no_group(read):
    model = read("Parent,Part,Alt Group\nbike,bell,Noise\nbike,horn,noise.\nbike,seat,0\nbike,fork,0")
    assert (lost(model, "bell"), lost(model, "seat")) == (set(), {"bike"})


def test_adventureworks_has_its_known_answers(corpus):
    model = metascope.read(
        corpus / "supply/adventureworks", options=ReadOptions(columns=(("supplier", "BusinessEntityID"),))
    )
    products = set(model.graph.of_kind("product"))
    assert len(products) == 97 and products <= set(metascope.reach(model).reached)
    assert len(products - lost(model, "CreditRating>=4")) == 32
    single = findings(model, "single-point-of-failure")
    assert (len(single), sum(len(stopped) == 97 for stopped in single.values())) == (28, 20)
    assert len(findings(model, "single-point-of-failure", without="ActiveFlag=0")) == 31
    assert sorted(map(len, cuts(model, "749"))) == [1] * 23 + [2] * 6 + [3] * 2
    inputs = metascope.inputs(model, targets="749", limit=None)
    assert (inputs.count, set(map(len, inputs.sets))) == (576, {31})
    assert len(metascope.project(model, ["kind=supplier", "kind=product"]).edges) < 300


def test_the_public_boms_import(corpus):
    models = {file.name: metascope.read(file) for file in (corpus / "supply/bom").iterdir()}
    assert models["kitspace-example.ods"].names == models["kitspace-example.xlsx"].names
    assert "YAGEO (VA)" in findings(models["tomu-1-click-bom.tsv"], "single-point-of-failure")
    assert metascope.reach(models["ulx3s-kibom.csv"], targets="ulx3s-kibom").reachable


@pytest.mark.parametrize("twin", ["pump", "PUMP.", "\uff30UMP"])
def test_part_keys_that_look_alike_are_kept_apart_and_reported(read, twin):
    model = read(f"Parent,Part\nPUMP,seal\n{twin},motor")
    assert twin in model.names and any(f"PUMP / {twin}" in warning for warning in model.warnings)


def test_a_code_fence_around_a_table_is_no_part(read):
    assert read("```csv\nPart,Supplier\ngear,Acme\n```").names == ("gear", "Acme")
