// Draws the graph of states. It follows explore.js, and uses its helpers.

function drawStates(nodes) {
  const [WIDE, HIGH, COLUMN, ROW, MARGIN] = [190, 58, 206, 92, 44];
  const corner = (node) => [MARGIN + node.at[0] * COLUMN, MARGIN / 2 + node.at[1] * ROW];
  const width = Math.max(...nodes.map((node) => corner(node)[0])) + WIDE + 2 * MARGIN;
  const height = Math.max(...nodes.map((node) => corner(node)[1])) + HIGH + MARGIN / 2;
  const [view, sheet, arrows] = ["states-view", "states-sheet", "states-edges"].map(byId);
  Object.assign(sheet.style, { width: `${width}px`, height: `${height}px` });

  // An edge that goes back up, or down past other rows, bows out to one side.
  function curve(from, to) {
    const [[x1, y1], [x2, y2]] = [corner(from), corner(to)];
    if (y2 <= y1) {
      const [a, b, out] = [x1 + WIDE, x2 + WIDE, Math.max(x1, x2) + WIDE + 1.6 * MARGIN];
      return `M${a},${y1 + 40} C${out},${y1 + 56} ${out},${y2 + 2} ${b},${y2 + 18}`;
    }
    const lean = Math.max(-60, Math.min(60, (x2 - x1) / 6));
    const [a, b, top] = [x1 + WIDE / 2 + lean, x2 + WIDE / 2 - lean, y1 + HIGH];
    if (y2 - y1 > ROW && Math.abs(x2 - x1) < WIDE / 2) {
      return `M${x1},${y1 + 40} C${x1 - MARGIN},${top} ${x2 - MARGIN},${y2} ${x2},${y2 + 18}`;
    }
    return `M${a},${top} C${a},${top + 16} ${b},${y2 - 22} ${b},${y2}`;
  }

  const edges = new Map();
  const boxes = nodes.map((node, n) => {
    for (const later of node.after) {
      const path = document.createElementNS(arrows.namespaceURI, "path");
      path.setAttribute("d", curve(node, nodes[later]));
      edges.set(`${n} ${later}`, arrows.appendChild(path));
    }
    const box = button(`node ${node.kind}${node.more ? " more" : ""}`, () => choose(n), ...said(node));
    const [left, top] = corner(node).map((at) => `${at}px`);
    Object.assign(box.style, { left, top, width: `${WIDE}px`, height: `${HIGH}px` });
    return sheet.appendChild(box);
  });

  function said(node) {
    const mark = node.kind === "state" ? [] : [element("b", "", `${node.kind} `)];
    return [element("span", "", ...mark, node.state), ...(node.term ? [element("i", "", node.term)] : [])];
  }

  let chosen = 0;
  function choose(n) {
    chosen = n;
    const way = [];
    for (let at = n; at !== null; at = nodes[at].before) way.unshift(at);
    for (const marked of sheet.querySelectorAll(".way")) marked.classList.remove("way");
    way.forEach((at, step) => {
      boxes[at].classList.add("way");
      edges.get(`${way[step - 1]} ${at}`)?.classList.add("way");
    });
    boxes.forEach((box, at) => box.setAttribute("aria-pressed", at === n));
    const node = nodes[n];
    const [why, ...excerpt] = node.why.split("\n");
    const parts = [
      [node.kind === "result" ? "Result" : "State", node.state],
      [node.place ? `About to run, at ${node.place}` : "About to run", node.term],
      ["Not drawn", node.more ? "More states follow this one." : ""],
      ["Why it is stuck", why],
    ];
    const steps = way.map((at) => element("li", "", button("", () => choose(at), ...said(nodes[at]))));
    byId("states-detail").replaceChildren(
      ...parts.flatMap(([title, text]) => (text ? [element("h2", "", title), element("pre", "", text)] : [])),
      element("pre", "excerpt", excerpt.join("\n")),
      element("h2", "", way[0] === 0 ? "A shortest way here" : "The last steps of a way here"),
      element("ol", "", ...steps),
    );
    boxes[n].scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  let scale = 1;
  function zoom(to) {
    sheet.style.zoom = scale = Math.max(0.1, Math.min(1.5, to));
  }

  const stuck = nodes.flatMap((node, n) => (node.kind === "stuck" ? [n] : []));
  byId("next-stuck").disabled = !stuck.length;
  byId("next-stuck").onclick = () => choose(stuck.find((n) => n > chosen) ?? stuck[0]);
  byId("zoom-in").onclick = () => zoom(scale * 1.25);
  byId("zoom-out").onclick = () => zoom(scale / 1.25);
  byId("zoom-fit").onclick = () => zoom(Math.min(1, view.clientWidth / width, view.clientHeight / height));
  zoom(Math.max(0.6, Math.min(1, view.clientWidth / width)));
  choose(stuck[0] ?? 0);
}

function showStates(wanted) {
  document.body.classList.toggle("states", wanted);
  byId("show-states").setAttribute("aria-pressed", wanted);
  byId("show-rounds").setAttribute("aria-pressed", !wanted);
  if (wanted && !document.querySelector(".node")) drawStates(data.graph.nodes);
}

if (data.graph) {
  byId("show-states").onclick = () => showStates(true);
  byId("show-rounds").onclick = () => showStates(false);
  showStates(data.graph.first);
}
