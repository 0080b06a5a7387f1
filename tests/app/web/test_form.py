"""Tests getting graphs and costs into the page."""

import bz2
import io
import lzma

import networkx as nx
import openpyxl

from tests.app.web.driver import expect


def test_the_easy_examples_are_proved(page):
    page.open()
    for name, distance in {"Two antibiotics": 6, "Control flow": 7, "Knowledge graphs": 6}.items():
        page.start(name)
        page.expect_proved(distance)
        assert sum(float(row[-1]) for row in page.rows()) == distance

    # The example's format does not stick to what is pasted over it.
    page.paste(source="graph { a -- b }")
    expect(page["#source .size"]).to_have_text("2 nodes, 1 edge")


def test_the_ticked_attributes_and_the_costs_decide_the_distance(page):
    page.open()
    page.paste(source="graph { a [element=C, x=1] }", target={"nodes": [{"id": 0, "element": "O", "x": 2}]})
    page["[name='costs.node.substitute']"].fill("0.5")
    page.start()
    page.expect_proved(0.5)
    expect(page["#warnings"]).to_contain_text("tick only the attributes that matter under Nodes")

    page.checkbox("element").uncheck()
    page.checkbox("x").first.uncheck()
    page.start()
    page.expect_proved(0)
    assert page.sent_request()["costs"]["node"]["compare"] == []
    expect(page["#no-rows"]).to_have_text("No edits are needed.")

    page.tab.go_back()
    page.expect_proved(0.5)
    expect(page.checkbox("element")).to_be_checked()


def test_dropped_and_opened_files_are_read_in_their_encodings(page):
    page.open()
    graph = nx.Graph([("a", "b")])
    graph.nodes["a"]["city"] = "Zürich"
    graphml = "\r\n".join(nx.generate_graphml(graph)).encode("utf-16")
    page.drop("body", {"A.GRAPHML": graphml, "b.gv": 'graph { p [city="Zürich"]; p -- q }'.encode("cp1252")})
    page.start()
    page.expect_proved(0)
    expect(page["#target-drawing .label"]).to_have_text(["Zürich"])

    cyrillic = {"name": "roads.arcs", "mimeType": "text/plain", "buffer": "Москва Тверь".encode("cp1251")}
    page["#target [type=file]"].set_input_files(cyrillic)
    expect(page["#target-error"]).to_contain_text("encoding")
    page["#target .encoding"].select_option("windows-1251")
    expect(page["#target .size"]).to_have_text("roads.arcs: 2 nodes, 1 edge, directed")
    expect(page["[name=target]"]).to_have_value("Москва Тверь")
    expect(page["#target-error"]).to_be_empty()


def test_each_error_appears_beside_its_input(page):
    def refused(control, place, cause):
        page.button("Compare").press("Enter")
        expect(page[place]).to_contain_text(cause)
        expect(page[control]).to_be_focused()
        expect(page[control]).to_have_attribute("aria-invalid", "true")
        expect(page[".error:not(:empty)"]).to_have_count(1)

    page.open()
    refused("[name=source]", "#source-error", "Paste a graph")
    page.paste(source="a b")
    page.drop("#target", {"broken.dot": b"digraph {\n a -> }"})
    refused("[name=target]", "#target-error", "line 2")
    expect(page["[name=target]"]).to_have_value("digraph {\n a -> }")
    page.paste(target="digraph { a -> b }")
    refused("[name=target]", "#target-error", "they must agree")
    page.paste(target="a b")
    page["[name='costs.edge.delete']"].fill("-1")
    refused("[name='costs.edge.delete']", "#costs-error", "costs.edge.delete")
    page["#cost-kind"].select_option("letter")
    refused("#cost-json", "#costs-error", "does not fit")
    page["#cost-json"].fill("{")
    refused("#cost-json", "#costs-error", "not valid JSON")
    page["#cost-json"].fill('{"edge": {"insert": 2}}')
    page["#time-limit"].fill("")
    refused("#time-limit", "#limits-error", "Enter a number")
    page["#time-limit"].fill("5")
    page["#more summary"].press("Enter")
    page["#other-fields"].fill('{"anchors": [["a", "z"]]}')
    refused("#other-fields", "#more-error", 'no node "z"')


def test_the_address_of_a_job_restores_its_whole_request(page):
    graph = {"nodes": [{"id": 1, "a": 1, "b": 1}, {"id": 2**64 + 1}]}
    rule = {"insert": 2, "delete": 3, "substitute": 4}
    for costs in ({"node": rule | {"compare": ["b"]}, "edge": rule}, {"node": {"require": ["a"]}}):
        request = {"source": graph, "target": graph, "costs": costs, "method": "dfs", "time_limit": 7}
        request["anchors"] = [[2**64 + 1, 2**64 + 1]]
        page.open_job(request)
        page.start()
        assert page.sent_request() == request


def test_names_are_compared_once_their_box_is_ticked(page):
    page.open()
    page.paste(source="fox chases hen", target="hen chases fox")
    expect(page["#source .warnings"]).to_contain_text("share no node")
    for side in ("source", "target"):
        page[f"#{side} .ends"].fill("1, 3")
        page[f"#{side} .directed"].check()
        expect(page[f"#{side} .size"]).to_have_text("2 nodes, 1 edge, directed")
    page.start()
    page.expect_proved(0)
    expect(page["#warnings"]).to_contain_text("names were ignored")
    expect(page["#warnings"]).to_contain_text("tick “id” under Nodes, Compare")
    page["#node-costs [value=id]"].check()
    page.start()
    page.expect_proved(2)
    page.open(f"/?job={page.job_id}")
    expect(page["#node-costs [value=id]"]).to_be_checked()
    expect(page["#target .ends"]).to_have_value("1, 3")


def test_a_label_that_the_writer_forced_starts_unticked(page):
    page.open()
    page.paste(
        **{
            side: "\n".join(nx.generate_gexf(nx.path_graph(names)))
            for side, names in (("source", "CO"), ("target", "NS"))
        }
    )
    page.start()
    page.expect_proved(0)
    expect(page["#warnings"]).to_contain_text('"label" is not compared')
    page["#node-costs [value=label]"].check()
    page.start()
    page.expect_proved(2)


def test_compressed_files_are_read_by_the_extension_before_their_last(page):
    page.open()
    page.drop("body", {"a.lgl.bz2": bz2.compress(b"# a\nb\nc"), "b.smi.xz": lzma.compress(b"CO")})
    expect(page["#source .size"]).to_have_text("a.lgl.bz2: 3 nodes, 2 edges")
    expect(page["#target .size"]).to_have_text("b.smi.xz: 2 nodes, 1 edge")


def test_two_tables_and_a_workbook_are_dropped_together(page):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["a", "b"])
    book.save(saved)
    page.open()
    page.drop("#source", {"nodes.csv": b"id\na\nb\nc", "edges.csv": b"a,b", "book.xlsx": saved.getvalue()})
    expect(page["#source .size"]).to_have_text("edges.csv and nodes.csv: 3 nodes, 1 edge")
    expect(page["#target .size"]).to_have_text("book.xlsx: 2 nodes, 1 edge")
    page.start()
    page.expect_proved(1)
