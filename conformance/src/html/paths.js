// What both pages show of a measured run: its suspects, and the paths that its data took.

const FAULTS = { black_hole: "black hole", grey_hole: "grey hole", flooder: "floods requests" };
const MAX_DRAWN = 120;

const flowName = (flow) => `${flow.source}:${flow.source_port} → ${flow.destination}:${flow.destination_port} ${flow.kind}`;
const lostAt = (flow, node) => flow.paths
  .filter((path) => path.end === "dropped" && path.nodes.at(-1) === node).reduce((sum, path) => sum + path.packets, 0);

// The flow that lost most at this node, or else the largest.
function flowToShow(run, node) {
  const worse = (a, b) => (lostAt(a, node) - lostAt(b, node) || a.seen - b.seen) > 0;
  return run.flows.reduce((best, flow, i) => (worse(flow, run.flows[best]) ? i : best), 0);
}

function suspectCard(suspect, run, open, named) {
  const evidence = suspect.evidence.map(({ file, unit, at, time_s, what }) =>
    html("li", { title: file }, html("b", {}, `${unit} ${at}`), ` of ${file.split(/[\\/]/).at(-1)}, at ${time_s.toFixed(6)} s: ${what}`));
  const toPaths = run.flows.length > 0 && html("a", { href: "#paths", click: () => showRun(run, suspect.node) }, "Where the data went");
  const card = html("details", { class: "suspect" },
    html("summary", {}, html("span", {}, named && `${run.name}: `, suspect.message), html("span", { class: "badge must" }, FAULTS[suspect.kind])),
    html("ul", {}, evidence), html("p", {}, toPaths));
  card.open = open;
  return card;
}

// The worst first. Gives the run and the node that the page should open on.
function setUpSuspects(runs) {
  const rank = ([suspect]) => Object.keys(FAULTS).indexOf(suspect.kind);
  const all = runs.flatMap((run) => run.suspects.map((suspect) => [suspect, run])).sort((a, b) => rank(a) - rank(b));
  replace("suspect-list", folded(all.map(([suspect, run], i) => suspectCard(suspect, run, i === 0, runs.length > 1)), 6, "suspect"));
  for (const part of document.querySelectorAll("#suspects, [href='#suspects']")) part.hidden = !all.length;
  return [all[0]?.[1] ?? runs[0], all[0]?.[0].node];
}

// The packets on each link, and those that went no further than each node.
function sumPaths(flows) {
  const [links, ends] = [new Map(), new Map()];
  const add = (map, key, count) => map.set(key, (map.get(key) ?? 0) + count);
  for (const { nodes, end, packets } of flows.flatMap((flow) => flow.paths)) {
    nodes.slice(1).forEach((node, i) => add(links, `${nodes[i]}\n${node}`, packets));
    if (end !== "delivered") add(ends, `${nodes.at(-1)}\n${end}`, packets);
  }
  return [[...links].map(([key, count]) => [...key.split("\n"), count]), ends];
}

function drawPaths(run, flows) {
  const [all, ends] = sumPaths(flows);
  const [sources, targets] = [new Set(flows.map((flow) => flow.source)), new Set(flows.map((flow) => flow.destination))];
  const passed = new Set([...all.sort((a, b) => b[2] - a[2]).flatMap(([a, b]) => [a, b]), ...sources]);
  const forged = run.suspects.flatMap(({ node, forged }) => forged.map((dest) => [node, dest]))
    .filter(([node, dest]) => passed.has(node) && targets.has(dest));
  const wanted = [...new Set([...forged.flat(), ...passed, ...(flows.length === 1 ? targets : [])])];
  const nodes = wanted.slice(0, MAX_DRAWN);
  const index = new Map(nodes.map((node, i) => [node, i]));
  const isDrawn = ([a, b]) => index.has(a) && index.has(b) && a !== b;
  const [links, lies] = [all.filter(isDrawn), forged.filter(isDrawn)];
  const { width, height, points } = arrange($("path-graph"), nodes.length, [...links, ...lies].map(([a, b]) => [index.get(a), index.get(b)]));
  const [at, r, most] = [(node) => points[index.get(node)], nodes.length > 40 ? 10 : 16, links[0]?.[2]];
  const label = (a, b, text, kind, aside) => {
    const [[x1, y1], [x2, y2]] = [at(a), at(b)];
    const by = aside / (Math.hypot(x2 - x1, y2 - y1) || 1);
    return svg("text", { class: `name outer ${kind}`, x: (x1 + x2) / 2 - by * (y2 - y1), y: (y1 + y2) / 2 + by * (x2 - x1) + 4 }, text);
  };
  const arrows = links.map(([a, b, count]) => {
    const bow = links.some(([c, d]) => c === b && d === a) ? 24 : 0;
    const line = arrow(at(a), at(b), "valid", { gap: r + 2, head: 10, bow });
    line.firstChild.style.strokeWidth = 1.2 + (3 * count) / most;
    line.append(svg("title", {}, `${counted(count, "packet")} from ${a} to ${b}`));
    return [line, links.length <= 30 && label(a, b, number(count), "", bow / 2 + 12)];
  });
  const claims = lies.map(([a, b]) => [arrow(at(a), at(b), "forged", { gap: r + 2, head: 10, bow: -30 }), label(a, b, "forged route", "alarm", -15)]);
  const circles = nodes.map((node) => {
    const [[x, y], suspect] = [at(node), run.suspects.find((one) => one.node === node)];
    const [dropped, lost] = ["dropped", "sent"].map((end) => ends.get(`${node}\n${end}`));
    const fate = [dropped && `${number(dropped)} dropped`, lost && `${number(lost)} not seen again`].filter(Boolean);
    const below = [node.includes(".") && nodes.length <= 16 && [node, "dim"], suspect && [FAULTS[suspect.kind], "alarm"],
      ...fate.map((text) => (suspect || nodes.length <= 16) && [text, suspect ? "alarm" : "dim"])].filter(Boolean);
    const role = flows.length === 1 && targets.has(node) ? "target" : flows.length === 1 && sources.has(node) ? "valid" : "";
    return svg("g", { class: `node ${suspect ? "forged" : role}` }, svg("title", {}, [node, ...fate].join(", ")),
      svg("circle", { cx: x, cy: y, r }), svg("text", { class: "name inner", x, y: y + 4 }, node.split(/[. ]/).at(-1)),
      below.map(([text, kind], i) => svg("text", { class: `name outer ${kind}`, x, y: y + r + 14 + 13 * i }, text)));
  });
  replace("path-graph", svg("svg", { viewBox: `0 0 ${width} ${height + 24}`, role: "img", "aria-label": "Paths of the data" }, arrows, claims, circles));
  return wanted.length - nodes.length;
}

function showPaths(run, choice) {
  const flows = choice < 0 ? run.flows : [run.flows[choice]];
  $("flow").value = choice;
  const undrawn = drawPaths(run, flows);
  const fates = { delivered: "delivered", dropped: "dropped", sent: "not seen again" };
  const paths = flows.flatMap((flow) => flow.paths).sort((a, b) => b.packets - a.packets).slice(0, 500);
  const rows = paths.map((path) => html("li", { class: path.end },
    html("b", {}, `${number(path.packets)} ${fates[path.end]}`), ` ${path.first_s.toFixed(2)}–${path.last_s.toFixed(2)} s`,
    html("div", {}, path.nodes.join(" → "))));
  replace("path-list", folded(rows, 6, "path"));
  const unknown = flows.reduce((sum, flow) => sum + flow.unknown_paths, 0);
  replace("path-note", "An arrow counts the packets that crossed a link. A dashed red one is a route that was offered and never existed. ",
    unknown > 0 && `The paths of ${counted(unknown, "packet")} are not known whole, or were too many to keep. `,
    undrawn > 0 && `${counted(undrawn, "node")} with little traffic are not drawn.`);
}

function setUpPaths(run, node) {
  const shown = Boolean(run?.flows.some((flow) => flow.paths.length));
  for (const part of document.querySelectorAll("#paths, [href='#paths']")) part.hidden = !shown;
  if (!shown) return;
  replace("flow", run.flows.map((flow, i) => html("option", { value: i }, flowName(flow))),
    run.flows.length > 1 && html("option", { value: -1 }, "All flows"));
  $("flow").onchange = () => showPaths(run, Number($("flow").value));
  showPaths(run, flowToShow(run, node));
}
