// The specification, with each line's coverage.

const KEYWORDS = "awn include override const type enum record fun process node if then else let in match fold for do " +
  "with and or not exists forall receive send deliver broadcast unicast groupcast";
const TOKENS = new RegExp(`(//.*|@?"[^"]*"|\\b(?:${KEYWORDS.replaceAll(" ", "|")})\\b)`);
const sourceLines = new Map();

function highlighted(line) {
  const kind = (token) => (token.startsWith("//") ? "comment" : token.endsWith('"') ? "string" : "keyword");
  return line.split(TOKENS).map((token, i) => (i % 2 ? html("span", { class: kind(token) }, token) : token));
}

function showLine(file, line) {
  const element = sourceLines.get(`${file}:${line}`);
  if (!element) return;
  $("source").querySelector(".current")?.classList.remove("current");
  element.classList.add("current");
  $("source").scrollTop = element.offsetTop - 160;
}

function drawListing(listing) {
  const lines = listing.lines.map((text, i) => {
    const [, taken, all] = listing.branches[i + 1] ?? [];
    const [kind, sign] = !all ? ["", " "] : taken === all ? ["taken", "✓"] : taken ? ["partly", "◐"] : ["missed", "✗"];
    const element = html("div", { class: `line ${kind}`, "data-label": `${i + 1} ${sign}` }, highlighted(text));
    if (all) element.title = `${taken} of ${all} taken`;
    sourceLines.set(`${listing.name}:${i + 1}`, element);
    return element;
  });
  return html("div", {}, html("h3", {}, listing.name), lines);
}

function setUpSource() {
  replace("source", data.listings.map(drawListing));
  const processes = new Map();
  for (const { name: file, branches } of data.listings) {
    for (const [line, [name, taken, all]] of Object.entries(branches)) {
      const sum = processes.get(name) ?? { file, line, taken: 0, all: 0 };
      processes.set(name, { ...sum, taken: sum.taken + taken, all: sum.all + all });
    }
  }
  replace("processes", [...processes].map(([name, { file, line, taken, all }]) =>
    html("button", { class: "item", click: () => showLine(file, line) }, html("span", {}, name),
      html("i", { class: "bar", style: `--share: ${(100 * taken) / all}%` }), html("small", {}, `${taken}/${all}`))));
  const [first] = processes.values();
  if (first) showLine(first.file, first.line);
}
