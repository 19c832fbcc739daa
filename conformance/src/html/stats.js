// The page of `aodv-audit stats`.

const shown = (item, [name, , decimals]) =>
  (name in item ? item[name].toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals }) : "–");
const givenFor = (items, columns) => columns.filter(([name]) => items.some((item) => name in item));

function table(head, rows, most, noun) {
  const row = (tag, cells, attributes = {}) => html("tr", attributes, cells.map((cell) => html(tag, {}, cell)));
  const lines = rows.map((cells) => row("td", cells, { class: cells.accused ? "loop" : "" }));
  const more = folded(lines, most, noun)[lines.length];
  return [html("div", { class: "wide" }, html("table", {}, row("th", head), lines)), more];
}

function showFigures() {
  const { runs, columns } = data;
  const head = ["Figure", ...runs.map((run) => (runs.length > 1 ? run.name : "In all"))];
  replace("figure-table", table(head, givenFor(runs, columns.flow).map((column) => [column[1], ...runs.map((run) => shown(run, column))]), Infinity));
}

function showRun(run, node) {
  $("run").value = data.runs.indexOf(run);
  setUpPaths(run, node);
  const [ofFlows, ofNodes] = [givenFor(run.flows, data.columns.flow), givenFor(run.nodes, data.columns.node)];
  replace("flow-table", run.flows.length ? table(["Flow", ...ofFlows.map((column) => column[1])],
    run.flows.map((flow) => [flowName(flow), ...ofFlows.map((column) => shown(flow, column))]), 10, "flow")
    : html("p", { class: "empty" }, "The files show no data packet."));
  const isAccused = (one) => run.suspects.some((suspect) => suspect.node === one.node);
  const nodes = run.nodes.toSorted((a, b) => isAccused(b) - isAccused(a) || (b.dropped ?? 0) - (a.dropped ?? 0));
  const why = (one) => Object.entries(one.reasons).map(([reason, count]) => `${number(count)} ${reason.replaceAll("_", " ")}`).join(", ");
  replace("node-table", table(["Node", ...ofNodes.map((column) => column[1]), "why dropped"], nodes.map((one) =>
    Object.assign([one.node, ...ofNodes.map((column) => shown(one, column)), why(one)], { accused: isAccused(one) })), 10, "node"));
}

function remarksOf(run) {
  const heading = (name) => data.columns.flow.find((column) => column[0] === name)[1].split(",")[0];
  const gaps = run.left_out.map(({ figures, reason, flows }) =>
    `Left out${flows ? ` of ${counted(flows, "flow")}` : ""}, as ${reason}: ${figures.map(heading).join(", ")}.`);
  return [...gaps, ...run.notes, ...run.unread.map((what) => `Not read: ${what}`)]
    .map((text) => (data.runs.length > 1 ? `${run.name}: ${text}` : text));
}

function setUpPage() {
  const [first] = data.runs;
  const remarks = [...data.runs.flatMap(remarksOf), ...data.skipped.map((why) => `Not measured: ${why}`)];
  const lacking = data.skipped.length > 0 || data.runs.some((run) => run.left_out.length + run.unread.length > 0);
  replace("summary", data.runs.length > 1 ? `${counted(data.runs.length, "run")} of ${data.inputs}. `
    : `${first.name}: ${first.format}, ${first.start_s.toFixed(1)} to ${first.end_s.toFixed(1)} s. `,
    lacking && html("a", { href: "#about" }, "Parts were left out."));
  const totals = givenFor(data.runs.length > 1 ? [] : [data], data.columns.flow);
  replace("totals", totals.map((column) => html("div", {}, html("dt", {}, column[1]), html("dd", {}, shown(data, column)))));
  replace("omissions", folded([...remarks, `Made by ${data.software}.`].map((text) => html("li", {}, text)), 10, "note"));
  for (const part of document.querySelectorAll("nav, main")) part.hidden = false;
  replace("run", data.runs.map((run, i) => html("option", { value: i }, run.name)));
  $("run").onchange = () => showRun(data.runs[$("run").value], data.runs[$("run").value].suspects[0]?.node);
  $("run-choice").hidden = data.runs.length < 2;
  showFigures();
  setUpPlots(data.runs);
  showRun(...setUpSuspects(data.runs));
}

if (data.error) replace("summary", data.error);
else setUpPage();
