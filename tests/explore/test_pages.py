"""The pages, in headless Chromium."""

import shutil
from pathlib import Path

import pytest

import fixpoint
from fixpoint import Limits
from fixpoint.reports.explorations import page as page_data

PROOFS = Path(__file__).parents[1] / "cases" / "prove"
COUNTDOWN = "while not (x = 0) do x := x - 1 end"
MARKUP = "</script><img src=x onerror=alert(1)><!--<script>{{ 7 * 7 }}&amp;"
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)

pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")

# The least contrast, as WCAG 2 defines it, of any text on the page against what is behind it.
CONTRAST = """() => {
  const channels = (color) => color.match(/[\\d.]+/g).map(Number);
  const light = (color) => channels(color).slice(0, 3)
    .map((c) => (c /= 255) <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4)
    .reduce((sum, c, n) => sum + c * [0.2126, 0.7152, 0.0722][n], 0.05);
  const behind = (node) => {
    const color = getComputedStyle(node).backgroundColor;
    return channels(color)[3] === 0 ? behind(node.parentElement) : color;
  };
  const ratios = [...document.querySelectorAll("body :not(script, noscript, :disabled)")]
    .filter((node) => [...node.childNodes].some((c) => c.nodeType === 3 && c.data.trim()))
    .map((node) => light(getComputedStyle(node).color) / light(behind(node)));
  return [Math.min(...ratios.map((r) => Math.max(r, 1 / r))), light(behind(document.body))];
}"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=quiet)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page offline. Any error, dialog or request fails the test."""
    context, faults = browser.new_context(offline=True), []
    page = context.new_page()
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("request", lambda asked: asked.is_navigation_request() or faults.append(asked))

    def open_page(result):
        path = tmp_path / f"{len([*tmp_path.iterdir()])}.html"
        path.write_text(result.to_html(), "utf-8")
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_a_symbolic_proof_leads_from_its_goal_to_its_invariant(show):
    page = show(fixpoint.explore(PROOFS.parent / "symbolic" / "transfer.proof"))
    assert page.inner_text("#status") == "proved"
    page.keyboard.press("End")
    page.click("#premises button")
    assert "needed" in page.inner_text("#detail") and "X + Y" in page.inner_text("#detail")
    assert page.inner_text("#skeleton").startswith("While(")


def test_the_graph_of_states_marks_a_deadlock_and_the_way_to_it(show):
    rest = "Give (B, Give (A, Done))"
    threads = f"Take (A, Take (B, {rest})), Take (B, Take (A, {rest}))"
    locks = PROOFS.parent / "paths" / "locks.sk"
    result = fixpoint.explore(f"run (Free, Free) (Par ({threads}))", language=locks)
    assert result.status == "ok" and "1 path gets stuck" in result.explanation
    page = show(result)
    assert page.locator("#states").is_visible() and not page.locator("#stepper").is_visible()
    (stuck,) = texts(page, ".node.stuck")
    assert stuck.startswith("stuck Held, Held") and len(texts(page, ".node.result")) == 1
    boxes = [node.bounding_box() for node in page.locator(".node").all()]
    assert len(boxes) == 20 and page.locator("#states-edges path").count() == 22
    for n, a in enumerate(boxes):
        for b in boxes[:n]:
            assert abs(a["x"] - b["x"]) >= a["width"] or abs(a["y"] - b["y"]) >= a["height"]
    page.click(".node.result")
    assert page.locator("#states-detail li").count() == 11
    page.click("#next-stuck")
    assert "does not match, in take" in page.text_content("#states-detail")
    assert (page.locator(".node.way").count(), page.locator("path.way").count()) == (3, 2)
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        assert page.evaluate(CONTRAST)[0] >= 4.5
    page.click("#show-rounds")
    assert page.locator("#stepper").is_visible() and not page.locator("#states").is_visible()


def test_a_large_graph_keeps_its_stuck_state_and_says_what_it_leaves_out(show, monkeypatch):
    monkeypatch.setattr("fixpoint.reports.explorations.graph.MAX_DRAWN", 40)
    text = "x := choose(1, 60); y := x; skip; if y = 57 then y := z else skip end"
    page = show(fixpoint.explore(text, language=PROOFS.parents[2] / "examples" / "choice"))
    assert page.locator(".node").count() == 40 and "40 are drawn" in page.text_content("#states")
    assert texts(page, ".node.stuck") == ["stuck {x: 57, y: 57}y := z"]
    assert page.locator(".node.more").count() > 0


def test_keys_slider_buttons_and_chart_step_through_the_rounds(show):
    page = show(fixpoint.explore(COUNTDOWN, state="{x: 3}"))
    assert texts(page, "#chart > div") == ["∅", "+11", "+7", "+7", "+1", "+1", "+1", "+1"]

    def seen():
        added = page.locator(".changed tr[id]").count()
        return int(page.input_value("#slider")), added, page.locator("tr[id]").count()

    assert seen() == (1, 11, 11)
    page.keyboard.press("ArrowRight")
    assert seen() == (2, 7, 18)
    page.locator("#slider").fill("5")
    assert seen() == (5, 1, 27)
    page.locator("#slider").press("ArrowLeft")
    assert seen() == (4, 1, 26)
    page.click("#back")
    assert seen() == (3, 7, 25)
    page.locator("#chart > div").first.click()
    page.keyboard.press("ArrowLeft")
    assert seen() == (0, 0, 0)
    page.keyboard.press("End")
    assert seen() == (7, 1, 29) and "least fixpoint" in page.text_content("#caption")
    page.fill("#filter", "While")
    assert seen() == (7, 1, 4)


def test_a_selection_shows_its_skeleton_premises_and_place(show):
    page = show(fixpoint.explore("# 🙂🙂 count two units each\ny := 2;\nx := y + 1"))
    page.keyboard.press("End")
    page.locator("tr[id]", has_text="Add").click()
    assert page.text_content("#skeleton").startswith("Add(add(t1, t2)) :=")
    assert texts(page, "#premises button") == ["round 1{y: 2} ⊢ y ⇓ 2", "round 1{y: 2} ⊢ 1 ⇓ 1"]
    assert (page.text_content("#source mark"), texts(page, "#source div")) == (
        "y + 1",
        ["<text>:3:6"],
    )
    page.locator("#premises button").first.click()
    assert (page.input_value("#slider"), page.text_content("#source mark")) == ("1", "y")
    page.keyboard.press("ArrowDown")
    assert page.text_content("#source mark") == "1"


def test_a_dropped_triple_shows_its_reason(show):
    page = show(fixpoint.explore(PROOFS / "countdown-full.proof", exact=True, split=False))
    assert texts(page, "#chart > div") == ["15", "−1", "−1", "13"]
    assert "--no-split does not allow" in page.text_content("#reason")
    page.keyboard.press("ArrowRight")
    assert "which round 1 dropped" in page.text_content("#reason")
    page.click("#premises button")
    assert page.input_value("#slider") == "1"


def test_a_split_is_drawn_as_a_cover_and_a_gap_as_a_gap(show):
    def extents(selector):
        boxes = (bar.bounding_box() for bar in page.locator(selector).all())
        return [(box["x"], box["x"] + box["width"]) for box in boxes]

    page = show(fixpoint.explore(PROOFS / "countdown.proof"))
    assert texts(page, ".tick") == ["0", "1", "∞"]
    (whole,), (zero, rest) = extents("i.whole"), sorted(extents("i.part"))
    assert (zero[0], zero[1], rest[1]) == pytest.approx((whole[0], rest[0], whole[1]), abs=3)
    page = show(fixpoint.explore(PROOFS / "false-gap.proof"))
    (zero, rest), gap = sorted(extents("i.part")), extents("i.failed")[0]
    assert gap == pytest.approx((zero[1], rest[0]), abs=3) and gap[1] - gap[0] > 20


def test_cycles_are_drawn_where_there_are_some(show):
    page = show(
        fixpoint.explore("""
            language while
            term t = while 0 = 0 do x := not x end
            goal {} |- x := 0 = 0; $t => bottom
            {x: true} |- $t => bottom
            {x: false} |- $t => bottom
            """)
    )
    ring = [text.partition(" ⊢")[0] for text in texts(page, ".ring button")]
    assert (ring, page.locator("#cycle > button").count()) == (["{x: true}", "{x: false}"], 1)
    assert page.locator("#rows .cycle").count() == 2
    page.locator("tr[id]", has_text="Asn").first.click()
    assert page.locator("#cycle").count() == 0


def test_the_solvers_widening_is_drawn(show):
    page = show(fixpoint.explore("x := 0; while not (x = 10) do x := x + 1 end", analyze=True))
    page.locator("#chart .widen").first.click()
    assert "widened" in page.text_content("#reason")
    assert texts(page, ".label")[:2] == ["before{x: [1, 2]}", "after{x: [1, 9]}"]


def test_the_page_of_an_analysis(show):
    program = (
        "x := 0;\nwhile not (x = 3) do x := x + 1 end;\nif x = 0 then\n  skip\nend;\nx := not x"
    )
    page = show(fixpoint.analyze(program))
    assert texts(page, ".invariant td")[2] == "invariant {x: [0, 3]}"
    assert "4" in texts(page, ".unreachable td:first-child")
    assert "isBool refuses 3" in page.text_content("#line-6 .flag")
    page = show(fixpoint.analyze("int main() { int x = 1; assert(x == 1); }", language="c"))
    assert texts(page, ".flag") == ["assertion proved"]
    page = show(fixpoint.analyze(program, limits=Limits(3)))
    assert (page.text_content("#status"), page.locator("#listing").count()) == ("limit", 0)


@pytest.fixture(scope="module")
def marked_up(tmp_path_factory):
    """A result of each kind, with markup in a file's name, a comment and a variable."""
    folder = tmp_path_factory.mktemp("markup")
    loop = f'while(neg(eq(var("x"), const(0))), seq(asn("{MARKUP}", const(1)), asn("x", const(0))))'
    program, proof = folder / "<img src=x>.while", folder / "<img src=x>.proof"
    program.write_text(f"# {MARKUP}\n{loop}")
    proof.write_text(f'language while\n# {MARKUP}\n{{x: [0, 1], "{MARKUP}": 5}} |- {loop} => {{}}')
    return [
        fixpoint.explore(program, state="{x: 1}"),
        fixpoint.explore(proof),
        fixpoint.explore(program, state="{x: [0, 1]}"),
        fixpoint.analyze(program, state="{x: [0, 1]}"),
    ]


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_markup_stays_text_and_all_text_is_readable(show, marked_up, scheme):
    for result in [*marked_up, fixpoint.explore(PROOFS / "countdown.proof")]:
        page = show(result)
        page.emulate_media(color_scheme=scheme)
        page.keyboard.press("End")
        if result in marked_up:
            page.keyboard.press("ArrowLeft")
            shown = page.inner_text("body")
            assert f"# {MARKUP}" in shown and shown.count(MARKUP) > 1 and "<img src=x>." in shown
            assert page.locator("img").count() == 0
        contrast, background = page.evaluate(CONTRAST)
        assert contrast >= 4.5 and (background < 0.5) == (scheme == "dark")


def test_fifty_thousand_triples_build_a_screenful(show):
    page = show(fixpoint.explore(COUNTDOWN, state={"x": 6250}, limits=Limits(timeout=600)))
    assert "50,005 triples" in page.text_content("#summary")
    assert "Showing 100 of 18,752" in page.text_content("#rows")
    assert "each column is 42 rounds" in page.text_content("#legend")
    page.get_by_text("Show more").click()
    assert page.locator("tr[id]").count() == 200
    page.keyboard.press("End")
    assert page.text_content("#detail > .triple") == f"{{x: 6250}} ⊢ {COUNTDOWN} ⇓ {{x: 0}}"
    assert page.locator("*").count() < 3000


def test_a_page_that_holds_a_part_says_so(show, monkeypatch):
    monkeypatch.setattr(page_data, "MAX_TRIPLES", 2)
    page = show(fixpoint.explore(COUNTDOWN, state="{x: 3}"))
    assert "the first 2 of 29" in page.text_content(".notice >> nth=0")
    assert "Not in this page: 9 triples" in page.text_content("#rows")
    page = show(fixpoint.explore(PROOFS / "countdown.proof"))
    assert "not in this page" in page.text_content("#premises")


def test_at_a_limit_the_page_shows_no_fixpoint(show):
    for result in (
        fixpoint.explore(COUNTDOWN, state={"x": -1}, limits=Limits(300)),
        fixpoint.explore(PROOFS / "countdown-full.proof", exact=True, limits=Limits(3)),
        fixpoint.explore("skip", analyze=True, limits=Limits(1)),
    ):
        page = show(result)
        page.keyboard.press("End")
        assert page.text_content("#status") == "limit"
        assert "fixpoint" not in page.inner_text("#stepper") + page.inner_text("main")
