// The verdict and the findings.

const SEVERITIES = { must: "breaks a MUST", should: "departs from a SHOULD", cannot_tell: "cannot tell" };
const HEADINGS = { finding: "Findings", warning: "Warnings", reading: "Readings of the RFC" };
const toneOf = (entry) => entry.severity ?? entry.kind;
// JSON, easier on the eye.
const relaxed = (json) => json.replaceAll('"', "").replace(/[,:]/g, "$& ");
const fact = (name, ...content) => [html("dt", {}, name), html("dd", {}, content)];

function factsOf(entry) {
  const { spec, moment } = entry;
  const toGraph = graphHolds(moment) &&
    html("a", { href: "#routes", click: () => showDestination(moment.dest, moment.t_us) }, `Routes to ${moment.dest} at this moment`);
  const toSource = sourceLines.has(`${spec?.file}:${spec?.line}`)
    ? { href: "#specification", click: () => showLine(spec.file, spec.line) } : {};
  return html("dl", { class: "facts" },
    ...entry.differences.map(([field, expected, actual]) => fact("differs", html("code", {},
      `${field}: expected `, html("ins", {}, relaxed(expected)), ", actual ", html("del", {}, relaxed(actual))))),
    spec && fact("spec", html("a", toSource, spec.title), html("code", {}, spec.text)),
    ...entry.facts.map(([name, text]) => fact(name, name === "input" ? html("code", {}, relaxed(text)) : text)),
    ...entry.frames.map(([name, text, content]) => fact(name, `${text} `, html("code", {}, content))),
    toGraph && fact("graph", toGraph));
}

function select(button) {
  $("rules").querySelector("[aria-current]")?.removeAttribute("aria-current");
  button.setAttribute("aria-current", "true");
  button.closest("details")?.setAttribute("open", "");
  button.hidden = false;
}

function showEntry(index) {
  const entry = data.entries[index];
  select($(`entry-${index}`));
  $("finding").style.setProperty("--mark", entry.kind === "finding" ? "var(--bad)" : "var(--warn)");
  const label = SEVERITIES[entry.severity] ?? entry.kind;
  replace("finding", html("span", { class: `badge ${toneOf(entry)}` }, `${entry.rule} · ${label}`),
    html("h3", {}, entry.node && `${entry.node}: `, entry.message), factsOf(entry));
  if (entry.chart) drawChart($("finding"), entry.chart, entry.node);
  else $("finding").append(html("p", { class: "caption" }, entry.moment
    ? "Its chart was left out, to keep the page small. Audit fewer files to see it."
    : "It has no chart, since it is not at any message or step on this page."));
  if (graphHolds(entry.moment)) showDestination(entry.moment.dest, entry.moment.t_us);
  if (entry.spec) showLine(entry.spec.file, entry.spec.line);
}

function showOpening() {
  select($("opening"));
  replace("finding", html("h3", {}, "The first exchange"));
  drawChart($("finding"), data.opening, data.opening.rows.find(([event]) => event.what.send)?.[0].node);
}

// Loops and forged routes lose packets. Among findings that are alike in this, the first is the worst.
function harm({ kind, rule, severity }) {
  if (kind !== "finding") return 0;
  return ["loop", "unfounded_reply", "number_ahead"].includes(rule) ? 3 : severity === "should" ? 1 : 2;
}

const showRun = setUpPaths;

function setUpFindings() {
  const rules = new Map();
  data.entries.forEach((entry, index) => {
    const key = `${entry.kind} ${entry.severity} ${entry.rule}`;
    if (!rules.has(key)) rules.set(key, []);
    rules.get(key).push(index);
  });
  // The address then names the finding, so that it can be passed on.
  const choose = (index) => (showEntry(index), location.replace(`#finding-${index + 1}`));
  const item = (index) => html("button", { class: "item", id: `entry-${index}`, click: () => choose(index) },
    data.entries[index].node || "input", html("small", {}, data.entries[index].at));
  const groups = [...rules.values()].map((indices) => {
    const [first, before] = [data.entries[indices[0]], data.entries[indices[0] - 1]];
    const badge = html("span", { class: `badge ${toneOf(first)}` }, number(indices.length));
    const group = html("details", {}, html("summary", {}, html("span", {}, first.rule), badge), folded(indices.map(item), 10, first.kind));
    group.open = data.entries.length <= 16;
    return [first.kind !== before?.kind && html("h4", {}, HEADINGS[first.kind]), group];
  });
  const clean = data.entries.every((entry) => entry.kind !== "finding");
  replace("rules", clean && html("p", { class: "empty" }, "No findings."), groups, data.opening &&
    [html("h4", {}, "Overview"), html("button", { class: "item", id: "opening", click: showOpening }, "The first exchange")]);
  const named = Number(location.hash.match(/^#finding-(\d+)$/)?.[1]) - 1;
  if (data.entries[named]) showEntry(named);
  else if (clean && data.opening) showOpening();
  else if (data.entries.length) showEntry(data.entries.reduce((worst, entry, i) => (harm(entry) > harm(data.entries[worst]) ? i : worst), 0));
}

function omissions() {
  const { histories, destinations } = data.routes;
  const kept = Object.values(histories);
  const changes = kept.reduce((sum, history) => sum + history.earlier + history.later + history.crowded_out, 0);
  const lines = data.listings.reduce((sum, listing) => sum + Math.max(0, listing.line_count - listing.lines.length), 0);
  const parts = [
    [data.unlisted, "findings, warnings and readings, which are only counted"],
    [data.entries.filter((entry) => entry.moment && !entry.chart).length, "charts"],
    [destinations - kept.length, "destinations of the routing graph"],
    [changes, "route changes of the destinations shown"],
    [lines, "lines of the specification"],
  ].filter(([count]) => count > 0);
  return parts.map(([count, what]) => `Left out to keep the page small: ${number(count)} ${what}.`);
}

function setUpPage() {
  const left = omissions();
  replace("summary", `${data.inputs} against ${data.listings.map((listing) => listing.name).join(", ")}. `,
    left.length > 0 && html("a", { href: "#about" }, "Parts were left out."));
  replace("unseen", data.unseen.map((line) => html("li", {}, line)));
  replace("totals", data.totals.map(([name, value]) => html("div", {}, fact(name, typeof value === "number" ? number(value) : value))));
  const clock = data.origin_us !== null ? "Times are the simulator's." : data.files.length ? "Times count from the first frame." : "Charts and the graph put all nodes on one clock, " +
    "which the audit works out from their messages. A finding's own time is on its node's clock.";
  const allowed = Object.entries(data.allowed ?? {}).map(([rule, count]) => `${rule} was allowed, and applied ${counted(count, "time")}.`);
  const notes = [...allowed, ...(left.length ? left : ["Every finding, destination and route change is here."]), clock, `Made by ${data.software}.`];
  replace("omissions", notes.map((note) => html("li", {}, note)));
  for (const part of document.querySelectorAll("nav, main")) part.hidden = false;
  setUpSource();
  setUpGraph();
  setUpFindings();
  setUpPaths(...setUpSuspects(data.runs));
}

if (data.error) replace("summary", data.error);
else setUpPage();
