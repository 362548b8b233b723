"""Facts from files, answers as CSV, and why an answer is empty."""

import csv
import io
import json
import pickle

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

from fixpoint import InputError, Limits, datalog, query
from rules.datalog.reader import read_rules
from rules.text.files import source_of

pytestmark = pytest.mark.filterwarnings("ignore::rules.datalog.pitfalls.QueryWarning")

PEOPLE = [("Ann", "007", 34), ("Zoë, Jr", 12345, -5)]
CLEAN = 'name,zip,age\nAnn,007,34\n"Zoë, Jr",12345,-5\n'


@pytest.fixture
def read(tmp_path):
    def rows(data, goal="p(A, B, C)", name="p.csv", **options):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return datalog(goal, facts=tmp_path / name, **options)

    return rows


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace("\n", "\n\n,,\n  \n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.partition("\n")[2],
        "# People\n#\n" + CLEAN,
        "name;zip;age\nAnn;007;34\nZoë, Jr;12345;-5\n",
        "sep=;\nname;zip;age\nAnn;007;34\nZoë, Jr;12345;-5\n",
        "name\tzip\tage\nAnn\t007\t34\nZoë, Jr\t12345\t-5\n",
        '"name", "zip", "age"\n"Ann", "007", "34"\n"Zoë,\u00a0Jr", 12345 , -5\n',
    ],
)
def test_as_people_save_it(read, data):
    answers = read(data)
    assert (answers.rows, answers.warnings) == (PEOPLE, ())


@pytest.mark.parametrize(
    ("data", "cause", "line"),
    [
        ("1,2\n\n3,4,5\n6,7\n", "3 cells, but the first row, on line 1, has 2", 3),
        ('1,"a\nb"\n3\n', "1 cell, but", 3),
        ("People\na,1\nb,2\n", "title", 2),
        ('1,2\n3,"a\n4,5\n', "not closed", 2),
        ('1,2\n3,"a"b\n', 'write ""', 2),
        ("1,5;2,5\n3,5;4,5\n", "commas and semicolons", 1),
        (b"1,2\n3,\xe9\n", "not UTF-8", 2),
        ("1," + "x" * 200_000, "at most 131,072 characters", 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_file_is_refused_at_its_line(read, data, cause, line):
    with pytest.raises(InputError) as raised:
        read(data, "p(A, B)")
    assert cause in raised.value.message and raised.value.place.line == line


@pytest.mark.parametrize(
    ("data", "header", "count", "warning"),
    [
        ("from,to\n1,2\n", None, 1, ""),
        (",price\n0,1.5\n1,n/a\n", None, 2, ""),
        ("a,b\nb,c\n", None, 2, ""),
        ("007,bond\n123,smith\n", None, 2, ""),
        ("parent,child\nann,bob\n", None, 2, "could be a header"),
        ("ann,unknown\nbob,30\n", None, 2, "could be a header"),
        ("id,2024\n1,5\n", None, 2, "could be a header"),
        ("parent,child\nann,bob\n", True, 1, ""),
        ("parent,child\nann,bob\n", ["p"], 1, ""),
        ("from,to\n1,2\n", False, 2, ""),
        ("a,1\nb,2.0\n", None, 2, '"2.0" is read as text'),
        ('a,"1,200"\n', None, 1, '"1,200" is read as text'),
        ("a,1\nb,2\nTotal,3\n", None, 3, "row of totals"),
        ("", None, 0, ""),
    ],
)
def test_headers_and_doubts(read, data, header, count, warning):
    answers = read(data, "p(A, B)", header=header)
    assert len(answers) == count
    assert [warning in w.message for w in answers.warnings] == ([True] if warning else [])


def test_a_folder_gives_each_table_and_bare_files_have_no_header_or_quotes(cli, tmp_path):
    (tmp_path / "a.facts").write_text('x\t"y\n1\t2\n')
    (tmp_path / "b.TSV").write_text("k\tv\n1\t3,4\n")
    (tmp_path / "notes.txt").write_text("no table")
    (tmp_path / "more.txt").write_text("5,6")
    options = "--facts", tmp_path, "--facts", f"b={tmp_path / 'more.txt'}", "--json"
    status, out, _ = cli("datalog", "a(X, Y) ; b(X, Y)", *options)
    rows = [tuple(answer.values()) for answer in json.loads(out)["answers"]]
    assert (status, rows) == (0, [(1, 2), (1, "3,4"), (5, 6), ("x", '"y')])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--facts", "missing.csv"], "cannot read missing.csv"),
        (["--facts", "empty"], "has no .csv"),
        (["--facts", "book.xlsx"], "save its sheet as CSV"),
        (["--facts", "p.csv"], "p has 2 arguments at p.csv:1:1, but 1 here"),
        (["--facts", "p.csv", "--header-in", "q"], "no file gives"),
        (["--csv", "--json"], "leave out --json"),
        (["--engine", "fast"], "no engine fast"),
    ],
)
def test_bad_options(cli, tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").mkdir()
    (tmp_path / "p.csv").write_text("1,2")
    status, out, err = cli("datalog", "p(X)", *options)
    assert (status, out) == (2, "") and cause in err


def test_query_takes_facts_and_gives_csv(cli, tmp_path):
    (tmp_path / "wanted.csv").write_text("x,y\n1,2\n2,5\n")
    goal = "wanted(X, Y), program(_P), not triple({x: X}, _P, {y: Y, ...}), S = {x: X, y: Y}"
    found = cli("query", "-e", "y := x + 1", goal, "--facts", tmp_path, "--csv")
    assert found == (0, 'X,Y,S\n2,5,"{x: 2, y: 5}"\n', "")
    assert query("skip", 'program("b")', rules='program("a"). program("b").')
    with pytest.raises(InputError, match="belongs to the language"):
        query("skip", "start(S)", facts={"triple": []})


@examples(60)
@given(st.lists(st.text("=+-@ \t\r\n,;\"'a1＝", max_size=4), min_size=1, max_size=3))
def test_no_cell_is_a_formula_whatever_the_separator(texts):
    written = datalog("p(N, X)", facts={"p": [(-n, text) for n, text in enumerate(texts)]}).to_csv()
    header, *rows = csv.reader(io.StringIO(written, newline=""))
    assert header == ["N", "X"] and len(rows) == len(texts)
    for number, cell in rows:
        assert cell in (texts[-int(number)], "'" + texts[-int(number)])
        assert not cell.lstrip().startswith((*"=+-@＝",)) and not cell.startswith((*"\t\r",))


def test_csv_of_a_limit_says_so(cli):
    status, out, err = cli("datalog", "n(0). n(X + 1) :- n(X).", "--csv", "--max-steps", 50)
    assert status == 3 and out.startswith("Column1\n0\n") and err.startswith("incomplete")


def test_many_facts_in_a_rule_file_are_read_as_few_are():
    text = 'p(0, a). p(1, "x, y").p(-2,true). p( 3 , not). p(4, "\\n"). p(5, f(a)). p(007, b_1).'
    heads = [rule.head for rule in read_rules(source_of(text))]
    found = datalog("p(X, Y)", rules=text).rows
    assert len(found) == len(heads) == 7
    assert repr(found) == repr(datalog(f"{text} p(X, Y)").rows)
    with pytest.raises(InputError, match="arity clash") as raised:
        datalog("p(X)", rules="p(1). p(2). p(3, 4). p(5, 6).")
    assert raised.value.place.text == "p(3, 4)"


@pytest.mark.parametrize(
    "text",
    [
        ".decl edge(x: number, y: number)\n.input edge\npath(x, y) :- edge(x, y).",
        "// paths\npath(x, y) :- edge(x, y), x != y % 2.\n.output path\n",
        "a(1). .decl a(x: symbol)",
    ],
)
def test_souffle_is_told_what_to_change(text):
    with pytest.raises(InputError, match=r"Soufflé.*capital.*--facts") as raised:
        datalog("a(X)", rules=text)
    assert raised.value.place.text in (".decl", ".output")


def test_what_only_looks_like_souffle_is_read():
    assert datalog("input(X)", rules="a(1)\n.input (2)\n.output(3). % .decl x").rows == [(2,)]


RULES = "e(1, 2). e(2, 3). far(X) :- e(X, Y), e(Y, Z), Z > 7. n(0). n(X + 1) :- n(X)."


@pytest.mark.parametrize(
    ("goal", "literals", "said"),
    [
        ("e(3, X), e(X, _)", ["e(3, X)"], ""),
        ("e(1, X), e(X, Y), e(Y, _), X > 0", ["e(Y, _)"], "Y = 3"),
        ("X > 5, e(X, _)", ["X > 5"], ""),
        ("e(X, _), not e(X, _)", ["not e(X, _)"], ""),
        ("far(X)", ["far(X)", "Z > 7"], "Z = 3"),
        ("e(X, _), (X = 8 ; e(_, X), X < 2)", ["X = 8 ; e(_, X), X < 2", "X = 8", "X < 2"], ""),
        ("e(7, X) ; e(X, 7)", ["e(7, X)", "e(X, 7)"], ""),
        ("M = min X : { e(X, 7) }", ["min X : { e(X, 7) }"], "of nothing"),
        ("none(X)", ["none(X)"], "has no facts"),
    ],
)
def test_an_empty_answer_names_the_first_literal_without_a_match(goal, literals, said):
    found = datalog(goal, rules=RULES, facts={"none": []}).unmatched
    assert [literal.place.text.strip("()") for literal in found] == [
        x.strip("()") for x in literals
    ]
    assert said in found[-1].message


def test_only_an_empty_and_complete_answer_is_explained():
    assert datalog("e(1, X)", rules=RULES).unmatched == ()
    assert datalog("n(X), X < 0", rules=RULES, limits=Limits(max_steps=500)).unmatched == ()


def test_empty_answers_can_be_sent_to_another_process():
    answers = datalog('"10" > 5')
    assert pickle.loads(pickle.dumps(answers)).to_json() == answers.to_json()


def test_a_map_that_lists_too_little_is_told_of_the_dots(cli):
    status, out, err = cli("query", "-e", "x := 1; y := 2", "result(_, {y: Y})")
    assert (status, out) == (1, "no answers\n")
    assert err.startswith("<query>:1:11: ") and "{x: 1, y: 2}" in err and "`...`" in err
