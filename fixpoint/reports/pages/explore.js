// Steps through the rounds. All text goes in as text nodes, and only a screenful is ever built.
"use strict";

const PAGE = 100; // Rows or premises that are built at a time.
const COLUMNS = 150; // With more rounds than this, a column of the chart stands for several.
const CONTEXT = 3; // Lines of source around a place.
const WIDTH = 400; // Characters of source on each side of a place, and at each end of it.
const SHORT = 24; // Characters that a cell keeps on one line.
const RING = 12; // Triples that are drawn of a cycle, and of the way to it.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const descending = data.kind === "descending";
const solver = data.kind === "solver";
const noun = solver ? "step" : "triple";

// The round that drops nothing is the one that shows a fixpoint.
const counts = [0, ...data.counts, ...(descending && data.complete ? [0] : [])];
const last = counts.length - 1;
// The triples of round n are those from ends[n - 1] up to ends[n]. After them come those kept.
const ends = [];
for (const count of counts) ends.push((ends.at(-1) ?? 0) + count);
const sizeAt = (n) => (descending ? data.total - ends[n] : ends[n]);

let round = 0;
let selected = null;
let listed = []; // The triples that have a row.
let limits = [PAGE, PAGE];

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function button(className, onclick, ...children) {
  return Object.assign(element("button", className, ...children), { onclick });
}

const number = (n) => n.toLocaleString("en");
const counted = (n, what) => `${number(n)} ${what}${n === 1 ? "" : "s"}`;
const raised = (n) => [...String(n)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("");

function unpack(index) {
  const row = data.triples[index];
  const [state, term, result, by, tags, skeleton, reason] = row.slice(0, 7).map((n) => data.strings[n]);
  const [places, premises, figures] = row.slice(7);
  return { state, term, result, by, tags: tags ? tags.split(",") : [], skeleton, reason, places, premises, figures };
}

// The round that adds or drops a triple, or null for one that stays.
function roundOf(index) {
  let [low, high] = [0, last + 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ends[middle] > index) high = middle;
    else low = middle + 1;
  }
  return low > last ? null : low;
}

const tagged = (tags) => tags.map((tag) => element("span", `tag ${tag.split(" ")[0]}`, tag === "cycle" ? "↻ cycle" : tag));

// The chart

const perColumn = Math.ceil(counts.length / COLUMNS);

function stepClass(n) {
  return solver && n > 0 && n <= data.triples.length ? unpack(n - 1).by : "";
}

function buildChart() {
  const scale = (solver ? 22 : 84) / Math.max(solver ? 1 : data.total, 1);
  const bar = (className, size) => {
    const node = element("i", className);
    node.style.height = `${size && Math.max(size * scale, 2)}px`;
    return node;
  };
  for (let first = 0; first <= last; first += perColumn) {
    const end = Math.min(first + perColumn - 1, last);
    const change = solver ? Math.min(end, 1) : ends[end] - (ends[first - 1] ?? 0);
    const kinds = Array.from({ length: end - first + 1 }, (_, n) => stepClass(first + n));
    const kind = kinds.includes("widen") ? "widen" : kinds.at(-1);
    const sign = descending ? "−" : "+";
    const label = solver ? kind : change ? sign + number(change) : sizeAt(end) ? number(sizeAt(end)) : "∅";
    const held = solver ? 0 : sizeAt(end) - (descending ? 0 : change);
    const column = element("div", kind, counts.length <= 24 ? label : "", bar("", change), bar("held", held));
    column.title = `${solver ? "Step" : "Round"} ${first}${end > first ? ` to ${end}` : ""}: ${label}`;
    column.onclick = () => go(first);
    byId("chart").append(column);
  }
  const keys = solver
    ? [...new Set(counts.map((_, n) => stepClass(n)))].filter(Boolean).map((kind) => [kind, kind])
    : [["", descending ? "dropped" : "added"], ["held", descending ? "left" : "there before"]];
  byId("legend").append(
    perColumn > 1 ? `each column is ${counted(perColumn, solver ? "step" : "round")}` : "",
    ...keys.flatMap(([className, text]) => [element("i", className), text]),
  );
  // The slider's thumb stands under the middle of its round's column.
  byId("slider").style.width = `min(100%, calc(${100 - 100 / byId("chart").children.length}% + 16px))`;
}

function caption() {
  const change = counted(counts[round], noun);
  if (solver) return round ? stepClass(round) : "nothing is known yet";
  if (!descending) {
    if (!round) return "the empty set";
    const end = round === last && data.complete ? " That is all of the least fixpoint that the run demands." : "";
    const set = `H${raised(round)}(∅) has ${data.complete ? "" : "at least "}${number(sizeAt(round))}.`;
    return data.complete ? `adds ${change}, so ${set}${end}` : `${change} found here; ${set}`;
  }
  if (!round) return `all ${counted(data.total, "candidate")} assumed`;
  if (counts[round]) return `drops ${change} that the others do not justify, and leaves ${number(sizeAt(round))}.`;
  return `drops nothing, so the ${counted(sizeAt(round), noun)} left are all in the greatest fixpoint.`;
}

function drawStepper() {
  const title = `${solver ? "Step" : "Round"} ${number(round)} of ${number(last)}`;
  byId("caption").replaceChildren(element("strong", "", title), `: ${caption()}`);
  byId("slider").value = round;
  byId("back").disabled = round === 0;
  byId("forward").disabled = round === last;
  const now = Math.floor(round / perColumn);
  [...byId("chart").children].forEach((column, n) => {
    column.classList.toggle("now", n === now);
    column.classList.toggle("later", n > now);
  });
}

// The list

// Each section is a title, the range of its triples, and whether the newest come first.
function sections() {
  const [start, end] = [ends[round - 1] ?? 0, ends[round]];
  if (solver) return [["This step", start, end], ["Earlier steps", 0, start, true]];
  if (!descending) return [[`Added in round ${number(round)}`, start, end], ["From earlier rounds", 0, start, true]];
  const rest = round === last && data.complete ? "Kept" : "Not dropped so far";
  return [[`Dropped in round ${number(round)}`, start, end], [rest, end, data.total]];
}

let matching = null; // For each string, whether it holds the filter's text.

function members(start, end, backwards) {
  const found = [];
  for (let index = start; index < Math.min(end, data.triples.length); index++) {
    const row = data.triples[index];
    if (!matching || [0, 1, 2, 3, 4].some((n) => matching[row[n]])) found.push(index);
  }
  return backwards ? found.reverse() : found;
}

function tableRow(index) {
  const { state, term, result, by, tags } = unpack(index);
  const cells = [state, term, result].map((text) => element("td", text.length > SHORT ? "" : "short", element("div", "", text)));
  const row = element("tr", solver ? by : "", ...cells, element("td", "", by, ...tagged(tags).flatMap((tag) => [" ", tag])));
  row.id = `triple-${index}`;
  row.onclick = () => select(index);
  return row;
}

function heading(...children) {
  return element("tr", "", Object.assign(element("th", "", ...children), { colSpan: 4 }));
}

function drawList() {
  const table = byId("rows").firstElementChild;
  const bodies = [];
  listed = [];
  sections().forEach(([title, start, end, backwards], n) => {
    if (start === end) return;
    const found = members(start, end, backwards);
    const shown = found.slice(0, limits[n]);
    listed.push(...shown);
    const size = `${matching ? `${number(found.length)} matching, of ` : ""}${counted(end - start, noun)}`;
    const body = element("tbody", n ? "" : "changed", heading(solver && !n ? title : `${title}: ${size}`));
    for (const index of shown) body.append(tableRow(index));
    if (shown.length < found.length) {
      const more = button("", () => { limits[n] += PAGE; drawList(); }, "Show more");
      body.append(heading(`Showing ${number(shown.length)} of ${number(found.length)}`, more));
    }
    const missing = end - Math.max(start, data.triples.length);
    if (missing > 0) body.append(heading(`Not in this page: ${counted(missing, noun)}`));
    bodies.push(body);
  });
  table.replaceChildren(table.tHead, ...bodies);
  markSelection();
}

function markSelection() {
  document.querySelector('[aria-selected="true"]')?.removeAttribute("aria-selected");
  byId(`triple-${selected}`)?.setAttribute("aria-selected", "true");
}

// The selection

function judgement({ state, term, result }) {
  const after = (sign, text) => element("span", "", element("b", "", sign), " ", text);
  return [state, " ", after("⊢", term), " ", after("⇓", result)];
}

function link(index) {
  if (index >= data.triples.length) return element("p", "muted", "A triple that is not in this page");
  const at = roundOf(index);
  const follow = () => go(at ?? last, index);
  return button("triple", follow, element("small", "", at ? `round ${number(at)}` : ""), ...judgement(unpack(index)));
}

// A long list shows its first page, and a button for the next.
function paged(items, draw) {
  const nodes = items.slice(0, PAGE).map(draw);
  if (items.length <= PAGE) return nodes;
  const more = button("", () => more.replaceWith(...paged(items.slice(PAGE), draw)), `${number(items.length - PAGE)} more`);
  return [...nodes, more];
}

function premiseList(groups) {
  const entries = groups.flatMap(([title, ...premises]) => [
    ...(title ? [data.strings[title]] : []),
    ...(premises.length ? premises : ["None: it reaches no hook."]),
  ]);
  return paged(entries, (entry) => (typeof entry === "string" ? element("p", "", entry) : link(entry)));
}

function excerpt([source, start, end, line, column]) {
  const [name, text] = data.sources[source];
  const where = element("div", "muted", `${name}:${line}:${column}`);
  if (start >= text.length) return element("pre", "", where, "This part of the source is not in this page.");
  const before = text.slice(Math.max(start - WIDTH, 0), start).split("\n").slice(-CONTEXT - 1).join("\n");
  const after = text.slice(end, end + WIDTH).split("\n").slice(0, CONTEXT + 1).join("\n");
  const long = end - start > 2 * WIDTH;
  const inside = long ? `${text.slice(start, start + WIDTH)} … ${text.slice(end - WIDTH, end)}` : text.slice(start, end);
  const [opens, closes] = [before, after].map((side) => (side.length === WIDTH ? "…" : ""));
  return element("pre", "", where, opens + before, element("mark", "", inside), after.trimEnd() + closes);
}

function numberLine([name, cells, spans], bars) {
  const grid = element("div", "line");
  grid.style.gridTemplateColumns = `fit-content(45%) repeat(${cells.length}, minmax(0, 1fr))`;
  const put = (node, row, first, end) => {
    node.style.gridRow = row + 1;
    if (first !== undefined) node.style.gridColumn = `${first + 2} / ${end + 3}`;
    grid.append(node);
  };
  bars.forEach(([label, value, style], row) => {
    const text = value.length > 60 ? `${value.slice(0, 59)}…` : value;
    put(Object.assign(element("div", "label", element("span", "", label), text), { title: value }), row);
    for (const [first, end] of spans[row]) {
      const open = `${cells[first] === "−∞" ? " below" : ""}${cells[end] === "∞" ? " above" : ""}`;
      put(element("i", style + open), row, first, end);
    }
  });
  put(element("div", "label axis", name), bars.length);
  cells.forEach((cell, n) => put(element("div", cell === "…" ? "tick gap" : "tick", cell), bars.length, n, n));
  return grid;
}

function figure(index) {
  const { title, bars, lines, left_out: leftOut } = data.figures[index];
  const note = leftOut ? element("p", "muted", `Not drawn: ${leftOut}.`) : "";
  const listing = () => element("pre", "", bars.map(([label, value]) => label.padEnd(10) + value).join("\n"));
  const drawn = lines.length ? lines.map((line) => numberLine(line, bars)) : [listing()];
  return element("figure", "", element("figcaption", "", title), ...drawn, note);
}

// A shortest path of one premise or more from a triple to one that is wanted.
function pathFrom(start, wanted) {
  const from = new Map();
  const queue = [start];
  for (const index of queue) {
    for (const premise of unpack(index).premises.flatMap((group) => group.slice(1))) {
      if (premise >= data.triples.length || from.has(premise)) continue;
      from.set(premise, index);
      queue.push(premise);
      if (!wanted(premise)) continue;
      const path = [];
      for (let at = index; at !== start; at = from.get(at)) path.push(at);
      return [start, ...path.reverse(), premise];
    }
  }
  return null;
}

const onCycle = (index) => unpack(index).tags.includes("cycle");

// The way from a triple to the nearest cycle of justifications, and once round that cycle.
function lasso(index) {
  const way = onCycle(index) ? [index] : pathFrom(index, onCycle);
  const ring = way && pathFrom(way.at(-1), (other) => other === way.at(-1));
  if (!ring) return [];
  const down = (text) => element("div", "down", text);
  const drawn = (path) => [
    ...path.slice(0, RING).flatMap((at) => [link(at), down("↓ rests on")]),
    ...(path.length > RING ? [down(`… ${counted(path.length - RING, "more triple")}`)] : []),
  ];
  const around = drawn(ring.slice(0, -1));
  if (ring.length - 1 <= RING) around.pop();
  const back = down(ring.length > 2 ? "rests on the first again" : "rests on itself");
  return [...drawn(way.slice(0, -1)), element("div", "ring", ...around, back)];
}

function fate(index) {
  const at = roundOf(index);
  if (solver) return `Step ${number(at)}`;
  if (at) return `${descending ? "Dropped" : "Added"} in round ${number(at)}`;
  return data.complete ? "Kept: it is in the greatest fixpoint" : "Not dropped before the limit, and not proved";
}

function drawDetail() {
  const panel = byId("detail");
  panel.scrollTop = 0;
  if (selected === null) {
    panel.replaceChildren(element("p", "muted", `Select a ${noun} to see where it comes from.`));
    return;
  }
  const triple = unpack(selected);
  const part = (id, title, note, children) => {
    if (!children.length) return [];
    const body = Object.assign(element("div", "", ...children), { id });
    return [element("h2", "", title, element("span", "", note)), body];
  };
  const reason = Object.assign(element("pre", solver ? triple.by : "", triple.reason), { id: "reason" });
  const numeric = triple.figures.some((index) => data.figures[index].lines.length);
  const kept = descending && roundOf(selected) === null;
  panel.replaceChildren(
    element("div", "triple", ...(solver ? [element("strong", triple.by, triple.by), " at ", triple.term] : judgement(triple))),
    element("p", "muted", fate(selected), ...tagged(triple.tags)),
    triple.reason ? reason : "",
    ...part("figures", numeric ? "On the number line" : "Values", "", triple.figures.map(figure)),
    ...part("cycle", "Cycle", "such a justification does not show that runs end", kept ? lasso(selected) : []),
    ...part("premises", "Premises", "", premiseList(triple.premises)),
    ...part("skeleton", "Skeleton", "", triple.skeleton ? [element("pre", "", triple.skeleton)] : []),
    ...part("source", "Source", "", triple.places.map(excerpt)),
  );
}

// Moving about

function select(index) {
  selected = index ?? null;
  markSelection();
  drawDetail();
  if (matchMedia("(min-width: 861px)").matches) byId(`triple-${selected}`)?.scrollIntoView({ block: "nearest" });
}

// Shows a round, and selects the given triple or else the first that is listed.
function go(to, index) {
  round = Math.max(0, Math.min(to, last));
  limits = [PAGE, PAGE];
  drawStepper();
  drawList();
  byId("rows").scrollTop = 0;
  select(index ?? listed[0]);
}

function move(by) {
  const next = listed[listed.indexOf(selected) + by];
  if (next !== undefined) select(next);
}

const KEYS = {
  ArrowLeft: () => go(round - 1),
  ArrowRight: () => go(round + 1),
  Home: () => go(0),
  End: () => go(last),
  ArrowUp: () => move(-1),
  ArrowDown: () => move(1),
};

document.addEventListener("keydown", (event) => {
  const typing = event.target === byId("filter") && !["ArrowUp", "ArrowDown"].includes(event.key);
  if (document.body.classList.contains("states")) return;
  if (typing || event.altKey || event.ctrlKey || event.metaKey || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
});
byId("back").onclick = KEYS.ArrowLeft;
byId("forward").onclick = KEYS.ArrowRight;
byId("slider").max = last;
byId("slider").oninput = () => go(byId("slider").valueAsNumber);
byId("filter").oninput = () => {
  const wanted = byId("filter").value;
  matching = wanted ? data.strings.map((text) => text.includes(wanted)) : null;
  go(round);
};

buildChart();
go(1);
