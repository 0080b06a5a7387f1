"""`anyged pairs`."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest

from solvers.graphs.formats import files
from solvers.graphs.formats.readers import molecules
from tests.support.commands import invoke


def rows_of(done):
    assert done.exit_code == 0, done.stderr
    return list(csv.reader(io.StringIO(done.stdout)))


def answered(text, *flags, run=invoke):
    Path("pairs.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return run("pairs", "pairs.csv", *flags)


def test_each_row_comes_back_with_its_answer(anyged):
    text = 'id,predicted,distance,true\n007,CCO,"far, far",CCN\n8,C=C,,CC\n'
    assert rows_of(answered(text, "--costs", "mces", run=anyged)) == [
        ["id", "predicted", "distance_", "true", "distance", "lower_bound", "optimal"],
        ["007", "CCO", "far, far", "CCN", "2.0", "2.0", "True"],
        ["8", "C=C", "", "CC", "1.0", "1.0", "True"],
    ]
    decided = rows_of(answered(text, "--costs", "mces", "--threshold", "1", run=anyged))
    assert [row[-1] for row in decided] == ["within_threshold", "False", "True"]


def test_bad_rows_are_named_and_kept(anyged):
    text = "a,b\nC1CC,CCO\nCCO,CCN\n\n#CC,CCO\n,CCO\nC C O,CCO\nCC,FC(F)(F)(F)F\nCCO,CCO\n"
    done = answered(text, run=anyged)
    header, *rows = rows_of(done)
    assert (header[-1], [row[2] for row in rows]) == ("error", ["", "1.0", "", "", "", "", "0.0"])
    causes = ["'C1CC' is not valid", "", "'#CC'", "column 1 is empty", "a space", "impossible molecule", ""]
    assert all(
        cause in row[-1] and bool(cause) == bool(row[-1]) for cause, row in zip(causes, rows, strict=True)
    )
    assert "pairs.csv: line 5: '#CC' is not valid SMILES" in done.stderr and "5 of 7 rows" in done.stderr
    anyged("pairs", "pairs.csv", "-o", "out.json")
    result = json.loads(Path("out.json").read_text())
    assert result["distances"] == [None, 1, None, None, None, None, 0]
    assert (result["lines"][2], result["rows"][2], result["errors"][1]) == (5, ["#CC", "CCO"], None)


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("CCO,CCN\nCCO,C", "source,target"),
        ("0,CCO,CCN\n1,CCO,C\n", "column1,source,target"),
        ("C1 CCO CCN\nC2  CCO  C", "column1,source,target"),
        ("anchor,pos\nCCO,CCN\nCCO,C", "anchor,pos"),
        ("A,B\nCCO,CCN\nCCO,C", "A,B"),
        ("S1\tS2\r\nCCO\tCCN\r\nS1\tS2\r\nCCO\tC\r\n".encode("utf-16"), "S1,S2"),
        ("\ufeffsep=;\nScore;Pred;Ref;OK\n0,5;CCO;CCN;N\n;;;\n1,5;CCO;C;N", "Score,Pred,Ref,OK"),
        ("Results, May\n\n# a note\nsmiles1,smiles2\nCCO, CCN\nCCO,C,extra", "smiles1,smiles2,column3"),
        ("Results of May\nCCO,CCN\nCCO,C", "source,target"),
        (",pred,true\n0,CCO,CCN\n1,CCO,C", ",pred,true"),
    ],
)
def test_tables_as_people_save_them(text, header):
    found, *rows = rows_of(answered(text))
    assert (",".join(found[:-3]), [row[-3] for row in rows]) == (header, ["1.0", "4.0"])


@pytest.mark.parametrize("first", ["nan,nan", "oops,CCO", "CCO", "pred,true\nnan,None"])
def test_a_bad_first_row_is_no_header(first):
    _, *rows = rows_of(answered(f"{first}\nCCO,CCN\nCCO,CC"))
    assert [bool(row[-1]) for row in rows] == [True, False, False]


def test_a_third_column_of_smiles_is_not_passed_over_silently():
    assert "Columns 2 and 3 were compared" in answered("CO,CCO,CCN").stderr
    assert not answered("C1,CCO,CCN,N").stderr


def test_a_workbook_and_named_columns():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("run")
    for row in [["True", "First", "Second"], ["CCO", "CCCO", "CCN"]]:
        sheet.append(row)
    book.save("book.xlsx")
    for columns in ("true,second", "1,3"):
        done = invoke("pairs", "book.xlsx", "--columns", columns, "-o", "out.tsv")
        assert Path("out.tsv").read_text().splitlines()[1] == "CCO\tCCCO\tCCN\t1.0\t1.0\tTrue"
        assert "Only the sheet 'run' was read" in done.stderr


def test_files_are_found_from_the_table_and_read_once(monkeypatch):
    Path("graphs/m.smi").write_text("CCO ethanol\nCCN amine")
    Path("graphs/arrow.dot").write_text("digraph { a -> b }")
    invoke("index", "graphs/m.smi", "-o", "graphs/kept")
    names = ["ethanol.json", "m.smi#amine", "m.smi#0", "..\\graphs\\acetic-acid.gxl", "kept#amine"]
    names += ["ethanol.json", "absent.gxl", "arrow.dot"]
    Path("graphs/pairs.txt").write_text("".join(f"{name};CCO\n" for name in names))
    read = []
    for module, name in ((files, "read_bytes"), (molecules, "one_smiles")):
        plain = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, plain=plain: read.append(given) or plain(*given))
    _, *rows = rows_of(invoke("pairs", "graphs/pairs.txt"))
    assert [row[2] for row in rows] == ["0.0", "1.0", "0.0", "2.0", "1.0", "0.0", "", ""]
    assert "absent.gxl: no such file" in rows[6][-1] and "arrow.dot is directed" in rows[7][-1]
    assert len(read) == len(set(read)) == 5 + 3


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", [], "pairs.csv: has no rows"),
        ("smiles1,smiles2", [], "has no rows below its header"),
        ("CCO\nCCN", [], "only one column seems to"),
        ("1,2\n3,4", [], "no column seems to"),
        ("CCO,CCN,CCC", [], "columns 1, 2, 3 may all hold graphs: name the two with --columns"),
        ("a,b\nCCO,CCN", ["--columns", "a,c"], "no header names the columns 'a' and 'c'"),
        ("CCO,CCN", ["--columns", "1,3"], "has 2 columns, and none numbered 3"),
        ("a.gxl,b.gxl\nc.gxl,d.gxl", [], "pairs.csv: line 1: a.gxl: no such file"),
        ("CCO,CCN", ["--threshold", "-1"], "--threshold: "),
    ],
)
def test_a_mistake_gets_one_line(text, flags, message):
    done = answered(text, *flags)
    assert (done.exit_code, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
