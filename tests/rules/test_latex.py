"""Rules and derivations in LaTeX: what they say, and that they compile and fit."""

import shutil
import subprocess
from pathlib import Path

import pytest

import fixpoint
from fixpoint import InputError, Term
from rules.printers.latex.templates import filled

EXAMPLES = Path(__file__).parents[2] / "examples"
HOSTILE = "\\end{document} \\input{x} $#&_^~%}σé☃\n"
LOOP = "x := 2; while not (x = 0) do x := x - 1 end"
PICK = """base lit
flow int, val
program op : val -> val
constructor pick : (lit, op) -> op
constructor stay : op
filter isInt : val -> int
filter intVal : int -> val
filter times, plus : (int, int) -> int
filter number : lit -> int
filter small : int -> ()
Stay(stay) := isInt(x_s) ?> n; times(n, n) ?> unused; intVal(n) ?> x_o
Pick(pick(k, t)) :=
  H(x_s, t, f); isInt(f) ?> n; number(k) ?> m;
  [ small(n); plus(n, m) ?> a; times(a, m) ?> b; intVal(b) ?> x_o | intVal(m) ?> x_o ]{x_o}
"""


def picking(latex):
    names = dict.fromkeys(["isInt", "intVal", "times", "plus", "number", "small"], lambda *a: a[0])
    return fixpoint.define_language(PICK, names | {"LATEX": latex})


def rules(language):
    """By name, the premises and the conclusion."""
    found = {}
    body = fixpoint.rules(language, format="mathpartir").text.split("\n", 2)[2]
    for rule in body.removesuffix("\n\\end{mathpar}").split("\n\\and\n"):
        name, premises, conclusion = rule.split("\n  {")
        listed = [line.strip().rstrip(" \\") for line in premises[:-1].splitlines()]
        name = name.removeprefix("\\inferrule*[right={").removesuffix("}]")
        found[name] = [p for p in map(plain, listed) if p], plain(conclusion[:-1])
    return found


def plain(tex):
    signs = {"\\sigma": "σ", "\\vdash": "⊢", "\\Downarrow": "⇓", "\\mapsto": "↦", "\\;": " "}
    signs |= {"\\mathrel": "", "\\mathsf": "", "\\mathit": "", "{": "", "}": ""}
    for command, sign in signs.items():
        tex = tex.replace(command, sign)
    return tex


def test_while_reads_as_a_textbook():
    loop = "while e do s end"
    assert rules("while") == {
        "Lit": ([], "σ ⊢ n ⇓ n"),
        "Var": ([], "σ ⊢ x ⇓ σ(x)"),
        "Add": (["σ ⊢ e_1 ⇓ n_1", "σ ⊢ e_2 ⇓ n_2"], "σ ⊢ e_1 + e_2 ⇓ n_1 + n_2"),
        "Eq": (["σ ⊢ e_1 ⇓ n_1", "σ ⊢ e_2 ⇓ n_2"], "σ ⊢ e_1 = e_2 ⇓ (n_1 = n_2)"),
        "Neg": (["σ ⊢ e ⇓ b"], "σ ⊢ not e ⇓ \\neg b"),
        "Skip": ([], "σ ⊢ skip ⇓ σ"),
        "Asn": (["σ ⊢ e ⇓ v"], "σ ⊢ x := e ⇓ σ[x ↦ v]"),
        "Seq": (["σ ⊢ s_1 ⇓ σ'", "σ' ⊢ s_2 ⇓ σ''"], "σ ⊢ s_1; s_2 ⇓ σ''"),
        "If-True": (["σ ⊢ e ⇓ true", "σ ⊢ s_1 ⇓ σ'"], "σ ⊢ if e then s_1 else s_2 end ⇓ σ'"),
        "If-False": (["σ ⊢ e ⇓ false", "σ ⊢ s_2 ⇓ σ'"], "σ ⊢ if e then s_1 else s_2 end ⇓ σ'"),
        "While-True": (["σ ⊢ e ⇓ true", "σ ⊢ s ⇓ σ'", f"σ' ⊢ {loop} ⇓ σ''"], f"σ ⊢ {loop} ⇓ σ''"),
        "While-False": (["σ ⊢ e ⇓ false"], f"σ ⊢ {loop} ⇓ σ"),
    }


def test_without_templates_every_filter_is_a_premise():
    assert rules(picking({}))["Pick-Small"] == (
        [
            "σ ⊢ t ⇓ σ'",
            "n = isInt(σ')",
            "m = number(k)",
            "small(n)",
            "a = plus(n, m)",
            "b = times(a, m)",
            "σ'' = intVal(b)",
        ],
        "σ ⊢ pick(k, t) ⇓ σ''",
    )


def test_templates_keep_the_meaning():
    filters = {"intVal": None, "number": None, "plus": "#1 + #2", "times": "#1 * #2"}
    latex = {"filters": filters | {"small": "#1 < 9"}, "terms": {"pick": "#1 ? #2"}}
    found = rules(picking(latex | {"judgements": {"op": "#1 / #2 > #3"}}))
    premises, conclusion = found["Pick-Small"]
    assert premises == ["σ / t > σ'", "n = isInt(σ')", "n < 9"]
    assert conclusion == "σ / m ? t > (n + m) * m"
    assert "unused = n * n" in found["Stay"][0]


@pytest.mark.parametrize(
    ("template", "arguments", "expected"),
    [
        (r"#1[#2 \mapsto #3]", ["a + b", "c + d", "e + f"], r"(a + b)[c + d \mapsto e + f]"),
        (r"\lambda#1.#2", ["x", "f(a, b)"], r"\lambda{x}.f(a, b)"),
        ("#1 = #2", ["a = b", "c"], "(a = b) = c"),
        ("#1^2", ["(a) + (b)"], "{((a) + (b))}^2"),
    ],
)
def test_brackets_go_where_they_are_needed(template, arguments, expected):
    assert filled(template, arguments) == expected


@pytest.mark.parametrize(
    ("latex", "cause"),
    [
        ([], "expected a dict"),
        ({"filter": {}}, "the keys are filters"),
        ({"filters": {"pluss": "#1"}}, "did you mean plus"),
        ({"filters": {"plus": "#1 + #4"}}, "uses #4, of 3 arguments"),
        ({"filters": {"plus": "{#1"}}, "braces"),
        ({"filters": {"plus": "#1 \times #2"}}, "control character"),
        ({"filters": {"plus": None}}, "plus cannot be silent"),
        ({"terms": {"pick": 3}}, "must be a string"),
    ],
)
def test_a_bad_template_is_named(latex, cause):
    with pytest.raises(InputError, match=cause):
        fixpoint.rules(picking(latex), format="latex")


def test_a_skel_file_has_a_rule_for_each_case():
    found = rules(EXAMPLES / "skel" / "loops.sk")
    assert found["Loop-False"] == (["σ ⊢ test ⇓ Truth False"], "σ ⊢ Loop (test, body) ⇓ σ")
    assert found["Then"][0] == ["σ ⊢ first ⇓ σ'", "σ' ⊢ second ⇓ σ''"]


def test_a_skeleton_with_very_many_paths_keeps_its_branches():
    steps = "; ".join(
        f"[ f(a{n}) ?> a{n + 1} | g(a{n}) ?> a{n + 1} ]{{a{n + 1}}}" for n in range(30)
    )
    text = "flow n\nprogram p : n -> n\nconstructor c : p\nfilter f, g : n -> n\n"
    text += f"C(c) := f(x_s) ?> a0; {steps}; f(a30) ?> x_o"
    assert len(rules(fixpoint.define_language(text, {"f": abs, "g": abs}))) == 1 + 2 * 30


def test_a_derivation_has_each_of_its_rules_once(cli):
    status, out, _ = cli("run", "-e", LOOP, "--tree", "--format", "mathpartir")
    tree = fixpoint.run(LOOP, tree=True).text()
    assert status == 0 and out.count("\\inferrule") == len(tree.splitlines()) - 1
    assert "\\x ↦ 2\\ ⊢ x := x - 1 ⇓ \\x ↦ 1\\" in plain(out)
    assert all(out.count(f"\\mathcal{{D}}_{{{n}}}") in (0, 2) for n in range(30))
    assert cli("run", "-e", "x := y", "--format", "latex")[:2] == (1, "")
    assert cli("run", "-e", "skip", "--format", "pdf").status == 2


def compiled(tmp_path, text):
    (tmp_path / "a.tex").write_text(text, "ascii")
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-interaction=batchmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120)
    log = (tmp_path / "a.log").read_text("latin-1")
    assert done.returncode == 0 and "Missing character" not in log, log[-1500:]
    assert "Overfull \\hbox" not in log


def everything(format):
    def layout(term):
        return 0, HOSTILE.replace("{", "{{").replace("}", "}}") + "{0} {1}" * bool(term.args)

    names = dict.fromkeys(
        ["isInt", "intVal", "times", "plus", "number", "small"], lambda *a: HOSTILE
    )
    text = PICK.replace("Stay", "Σ_é'").replace("unused", "é_x'").replace("small", "small_")
    hostile = fixpoint.define_language(text, names | {"small_": bool, "layout": layout})
    for language in ("while", "lambda", EXAMPLES / "choice", EXAMPLES / "skel" / "counter.sk"):
        yield fixpoint.rules(language, format=format).text
    yield fixpoint.run(LOOP, format=format).text()
    yield fixpoint.run(EXAMPLES / "effects.xwhile", state="{input: [3, 4]}", format=format).text()
    if format == "latex":
        yield from (fixpoint.rules(name, format=format).text for name in ("xwhile", "c", hostile))
        for layer in ("abstract", "split"):
            yield fixpoint.rules("while", layer=layer, format=format).text
        yield fixpoint.run(
            Term("pick", (HOSTILE, Term("stay"))), language=hostile, format=format
        ).text()
        yield fixpoint.run("skip; " * 3000 + "skip", format=format).text(40)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pages_compile_and_users_text_stays_text(tmp_path):
    pages = [page.split("\\begin{document}") for page in everything("latex")]
    assert all(body.count("\\end{document}") == 1 and "\\input" not in body for _, body in pages)
    bodies = "\\newpage".join(body.removesuffix("\\end{document}") for _, body in pages)
    compiled(tmp_path, f"{pages[0][0]}\\begin{{document}}{bodies}\\end{{document}}")


def test_fragments_compile_in_an_article(tmp_path):
    if not shutil.which("kpsewhich") or not subprocess.getoutput("kpsewhich mathpartir.sty"):
        pytest.skip("needs mathpartir")
    start = "\\documentclass{article}\\usepackage{amsmath,mathpartir}"
    start += "\\usepackage[margin=2.5cm]{geometry}\\begin{document}"
    compiled(tmp_path, "\n".join([start, *everything("mathpartir"), "\\end{document}"]))
