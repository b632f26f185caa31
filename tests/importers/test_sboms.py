import json

import pytest

import metascope
from importers.read import read_model
from metascope import InputError, Scenario


def lost(model, name):
    return set(metascope.impact(model, Scenario(without=name)).lost)


def cyclonedx(components, **dependencies):
    entries = [{"ref": ref, "dependsOn": needed} for ref, needed in dependencies.items()]
    return json.dumps(
        {
            "bomFormat": "CycloneDX",
            "metadata": {"component": {"bom-ref": "app"}},
            "components": components,
            "dependencies": entries,
        }
    )


def test_libraries_that_depend_on_each_other_stand_and_fall_together(read):
    model = read(
        cyclonedx([{"bom-ref": "a"}, {"bom-ref": "b", "publisher": "Pub"}], app=["a"], a=["b"], b=["a"])
    )
    assert set(metascope.reach(model).reached) == {"app", "a", "b", "Pub"}
    assert (lost(model, "a"), lost(model, "b"), lost(model, "Pub")) == (
        {"b", "app"},
        {"a", "app"},
        {"a", "b", "app"},
    )
    assert set(metascope.reach(model, "b", spread=True).reached) == {"a", "b", "app"}
    assert any(
        "b" in edge.invertex and "app" in edge.outvertex for edge in metascope.project(model, "b,app").edges
    )


def test_two_components_with_one_name_and_version_are_distinct(read):
    twin = {"name": "lib", "version": "1"}
    assert len(read(cyclonedx([twin | {"bom-ref": "one"}, twin | {"bom-ref": "two"}, twin, twin])).names) == 5


def test_a_component_needs_its_supplier_and_an_absent_entry_is_unknown(read):
    model = read(
        cyclonedx(
            [
                {
                    "bom-ref": "a",
                    "supplier": {"name": "Sup"},
                    "publisher": "Pub",
                    "components": [{"bom-ref": "in"}],
                },
                {"bom-ref": "b"},
            ],
            a=["b"],
            b=[],
        )
    )
    assert model.suppliers == ("Sup",) and lost(model, "Sup") == lost(model, "b") == lost(model, "in") == {
        "a",
        "app",
    }
    assert [name for name in model.names if model.elements[name].attributes.get("dependencies")] == ["in"]


def test_spdx_relationships_point_both_ways(read):
    packages = "".join(
        f"PackageName: {name}\nSPDXID: SPDXRef-{name}\nPackageComment: <text>x\nPackageName: no</text>\n"
        for name in "abcd"
    )
    relations = [
        "DOCUMENT DESCRIBES SPDXRef-a",
        "a DEPENDS_ON SPDXRef-b",
        "c RUNTIME_DEPENDENCY_OF SPDXRef-b",
        "c CONTAINS SPDXRef-d",
    ]
    model = read(
        "SPDXVersion: SPDX-2.3\nSPDXID: SPDXRef-DOCUMENT\nOddField: 1\n"
        + packages
        + "".join(f"Relationship: SPDXRef-{each}\n" for each in relations)
    )
    assert lost(model, "d") == {"SPDXRef-a", "SPDXRef-b", "SPDXRef-c"}


def test_xml_entities_are_refused(read):
    with pytest.raises(InputError, match="entities"):
        read('<!DOCTYPE bom [<!ENTITY a "aaaa">]><bom>&a;</bom>')


def test_the_public_sboms_have_their_known_answers(corpus):
    imports = {file.name: read_model([file]) for file in (corpus / "supply/sbom").iterdir()}
    sizes = {
        "dropwizard.json": (167, 170),
        "dropwizard.xml": (167, 170),
        "proton-bridge.json": (201, 232),
        "saasbom.json": (6, 6),
    }
    for name, (components, dependencies) in sizes.items():
        assert imports[name].facts[0] == f"{name}: {components} components, {dependencies} dependencies."
    for one, other in (("dropwizard.json", "dropwizard.xml"), ("powershell.spdx", "powershell.spdx.json")):
        assert (
            len(
                {
                    frozenset((frozenset(e.invertex), e.outvertex) for e in imports[name].model.graph.edges)
                    for name in (one, other)
                }
            )
            == 1
        )
    for name in ("dropwizard.json", "proton-bridge.json"):
        model = imports[name].model
        [root] = model.graph.of_kind("product")
        assert all(root in lost(model, part) for part in model.graph.of_kind("part"))


def test_an_identifier_that_two_files_use_for_different_components_joins_nothing(read):
    def sbom(product, own, supplier="Sup"):
        components = [{"bom-ref": "1", "name": own}, {"bom-ref": "2", "name": "zlib", "publisher": supplier}]
        return cyclonedx(components, app=["1", "2"]).replace('"app"', f'"{product}"')

    model = read(sbom("shop", "log4j"), sbom("bank", "openssl"))
    assert (lost(model, "log4j"), lost(model, "openssl")) == ({"shop"}, {"bank"})
    assert lost(model, "zlib") == {"shop", "bank"}
    assert any("file2.csv:1" in warning for warning in model.warnings)
    assert lost(read(sbom("shop", "a"), sbom("bank", "a", "Other")), "Sup") == {"2", "shop"}


def test_a_described_package_that_is_not_listed_is_reported(read):
    document = {"spdxVersion": "SPDX-2.3", "documentDescribes": ["SPDXRef-x"], "packages": [{"SPDXID": "a"}]}
    assert any("does not list: SPDXRef-x" in warning for warning in read(json.dumps(document)).warnings)
