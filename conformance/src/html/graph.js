// The routes to one destination, after any number of its changes.

const FEW_NODES = 40;
const view = { dest: null, applied: 0, timer: null };

const entriesOf = (history) => [...Object.entries(history.base), ...history.changes.map(([, ...entry]) => entry)];

// A small network keeps one picture for every destination.
function sceneFor(dest) {
  const entries = Object.values(data.routes.histories).flatMap(entriesOf);
  const named = (some) => new Set(some.flatMap(([node, hop]) => (hop?.[1] ? [node, hop[1]] : [node])));
  const [all, history] = [named(entries), data.routes.histories[dest]];
  const shown = all.size <= FEW_NODES ? all : named(entriesOf(history));
  const nodes = [...new Set([dest, ...Object.keys(history.base), ...shown])].slice(0, 300).sort(byAddress);
  const index = new Map(nodes.map((node, i) => [node, i]));
  const links = new Map();
  const crossed = sumPaths(data.runs[0]?.flows ?? [])[0].map(([from, to]) => [from, [null, to]]);
  for (const [node, hop] of [...entries, ...crossed]) {
    const pair = [index.get(node), index.get(hop?.[1])].sort();
    if (pair[1] !== undefined && pair[0] !== pair[1] && !(hop[0] && isForged(node, hop[1]))) links.set(String(pair), pair);
  }
  const { width, height, points } = arrange($("graph"), nodes.length, [...links.values()]);
  return { nodes, width, height, points, links: [...links.values()], at: (node) => points[index.get(node)] };
}

function tableAfter(history, count) {
  const table = new Map(Object.entries(history.base));
  for (const [, node, hop] of history.changes.slice(0, count)) table.set(node, hop);
  return table;
}

function nodesInLoops(table, dest) {
  const [looping, walked] = [new Set(), new Set()];
  for (let node of table.keys()) {
    const path = [];
    for (; node !== dest && table.get(node)?.[0] === "valid" && !walked.has(node); node = table.get(node)[1]) {
      walked.add(node);
      path.push(node);
    }
    if (path.includes(node)) for (const member of path.slice(path.indexOf(node))) looping.add(member);
  }
  return looping;
}

function drawGraph(table, classOf) {
  const { nodes, width, height, points, links, at } = view.scene;
  const r = nodes.length > FEW_NODES ? 10 : 16;
  const faint = (links.length > 3 * nodes.length ? [] : links).map(([a, b]) => `M${points[a]} L${points[b]}`);
  const nextOf = (node, hop) => (hop && isForged(node, view.dest) ? hop[1] ?? view.dest : hop?.[1]);
  const arrows = [...table].map(([node, hop]) => [node, nextOf(node, hop)]).filter((ends) => ends.every(at)).map(([node, next]) =>
    arrow(at(node), at(next), classOf(node), { gap: r + 2, head: r / 2 + 2, bow: table.get(next)?.[1] === node ? 22 : 0 }));
  const circles = nodes.map((node) => {
    const [x, y] = at(node);
    return svg("g", { class: `node ${classOf(node)} ${node === view.dest ? "target" : ""}` },
      svg("title", {}, node === view.dest ? node : `${node} ${describeRoute(node, view.dest, table.get(node))}`),
      svg("circle", { cx: x, cy: y, r }),
      svg("text", { class: "name inner", x, y: y + 4 }, node.split(".")[3]),
      nodes.length <= 16 && svg("text", { class: "name outer dim", x, y: y + r + 15 }, node),
      classOf(node).includes("forged") && svg("text", { class: "name outer alarm", x, y: y - r - 6 }, "forged route"));
  });
  replace("graph", svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Routing graph" },
    svg("path", { class: "link", d: faint.join(" ") }), arrows, circles));
}

function showMoment(applied, t_us) {
  const history = data.routes.histories[view.dest];
  view.applied = Math.max(0, Math.min(applied, history.changes.length));
  const table = tableAfter(history, view.applied);
  const looping = nodesInLoops(table, view.dest);
  const [when, changed, hop] = history.changes[view.applied - 1] ?? [];
  const stateOf = (node) => (table.get(node)?.[0] === "valid" && isForged(node, view.dest) ? "forged" : table.get(node)?.[0]);
  const classOf = (node) => `${looping.has(node) ? "loop" : stateOf(node) ?? ""} ${node === changed ? "changed" : ""}`;
  drawGraph(table, classOf);
  const rows = [...table].filter(([, entry]) => entry).sort(([a], [b]) => byAddress(a, b));
  replace("table", html("tr", {}, ["Node", "Next hop", "Hops", "Seq", "State"].map((name) => html("th", {}, name))),
    rows.map(([node, [, ...fields]]) => html("tr", { class: classOf(node) },
      [node, ...fields, stateOf(node)].map((field) => html("td", {}, field ?? "–")))));
  replace("change", looping.size > 0 && html("strong", {}, `Loop: ${[...looping].join(", ")}. `),
    changed ? `Change ${number(view.applied)} of ${number(history.changes.length)}, at ${seconds(when)}: ` +
      `${changed} ${describeRoute(changed, view.dest, hop)}.` : "Before the first change.");
  $("time").value = t_us ?? when ?? $("time").min;
  $("clock").value = seconds(Number($("time").value));
}

function showTime(t_us) {
  showMoment(data.routes.histories[view.dest].changes.findLastIndex(([when]) => when <= t_us) + 1, t_us);
}

// The times for which the page knows every entry.
function stretch({ changes, earlier, later }) {
  return [earlier ? changes[0][0] : Math.min(0, (changes[0]?.[0] ?? 1) - 1), later ? changes.at(-1)[0] : data.routes.end_us];
}

// The number of changes after which most routes are valid.
function fullest(history) {
  const valid = new Set(Object.keys(history.base).filter((node) => history.base[node]?.[0] === "valid"));
  const counts = history.changes.map(([, node, hop]) => (valid[hop?.[0] === "valid" ? "add" : "delete"](node), valid.size));
  return counts.reduce((best, count, i) => (count > counts[best] ? i : best), 0) + 1;
}

function graphNote({ changes, earlier, later, crowded_out }) {
  const cut = earlier + later > 0 && `Only ${number(changes.length)} changes are here: ${number(earlier)} earlier ` +
    `and ${number(later)} later ones were left out.`;
  const crowded = crowded_out > 0 && `${counted(crowded_out, "change")} at further nodes were left out.`;
  const origin = data.files.length ? "The entries are inferred from the captured messages."
    : "The entries are those that the traces record.";
  return ["An arrow points to a node's next hop: solid if valid, dotted if invalid, dashed if its lifetime passed " +
    "unobserved, and red in a loop or if it is forged.", origin, cut, crowded].filter(Boolean).join(" ");
}

function showDestination(dest, t_us) {
  const history = data.routes.histories[dest];
  const [min, max] = stretch(history);
  if (dest !== view.dest) Object.assign(view, { dest, scene: sceneFor(dest) });
  Object.assign($("time"), { min, max });
  $("dest").value = dest;
  const ticks = (times, kind, top) => svg("path", { class: kind, d: [...new Set(times
    .filter((t) => t >= min && t <= max).map((t) => `M${Math.round((1000 * (t - min)) / (max - min || 1))},${top} V12`))].join(" ") });
  const findings = data.entries.filter((entry) => entry.moment?.dest === dest && entry.kind === "finding");
  replace("ticks", svg("svg", { viewBox: "0 0 1000 12", preserveAspectRatio: "none" },
    ticks(history.changes.map(([when]) => when), "invalid", 5), ticks(findings.map((entry) => entry.moment.t_us), "loop", 0)));
  replace("graph-note", graphNote(history));
  if (t_us === undefined) showMoment(fullest(history));
  else showTime(t_us);
}

function graphHolds(moment) {
  const history = data.routes.histories[moment?.dest];
  const [min, max] = history ? stretch(history) : [];
  return moment?.t_us >= min && moment.t_us <= max;
}

function play(on) {
  clearInterval(view.timer);
  const last = () => view.applied >= data.routes.histories[view.dest].changes.length;
  if (on && last()) showMoment(0);
  view.timer = on ? setInterval(() => (last() ? play(false) : showMoment(view.applied + 1)), 400) : null;
  replace("play", on ? "Pause" : "Play");
}

function setUpGraph() {
  const histories = data.routes.histories;
  const dests = Object.keys(histories).sort(byAddress);
  if (!dests.length) return replace("player", html("p", { class: "empty" }, "The input shows no route."));
  replace("dest", dests.map((dest) => html("option", { value: dest }, dest === "0.0.0.0" && data.origin_us === null ? "0.0.0.0 (gateway)" : dest)));
  $("dest").onchange = () => showDestination($("dest").value);
  $("time").oninput = () => showTime(Number($("time").value));
  $("previous").onclick = () => showMoment(view.applied - 1);
  $("next").onclick = () => showMoment(view.applied + 1);
  $("play").onclick = () => play(!view.timer);
  // A microsecond at a time would be no use.
  $("time").onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (by) event.preventDefault(), showMoment(view.applied + by);
  };
  const size = (dest) => histories[dest].changes.length;
  showDestination(dests.reduce((best, dest) => (size(dest) > size(best) ? dest : best)));
}
