// Text from the input reaches the page only through these, as text nodes and attribute values.

const data = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(2)) if (child || child === 0) element.append(child);
  return element;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function replace(id, ...children) {
  $(id).replaceChildren();
  fill($(id), {}, children);
}

const number = (n) => n.toLocaleString("en");
const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const seconds = (us) => `${((us + (data.origin_us ?? 0)) / 1e6).toFixed(6)} s`;
const numeric = (address) => address.split(".").reduce((sum, part) => sum * 256 + Number(part), 0);
const byAddress = (a, b) => numeric(a) - numeric(b);

// Hides all but the first `most` elements, and adds a button that shows the rest.
function folded(elements, most, noun) {
  const rest = elements.length > most + 2 ? elements.slice(most) : [];
  for (const element of rest) element.hidden = true;
  const unfold = (event) => (rest.forEach((element) => (element.hidden = false)), event.target.remove());
  return [...elements, rest.length > 0 && html("button", { class: "item more", click: unfold }, `Show ${counted(rest.length, `more ${noun}`)}`)];
}

// The name and content of a Rust enum's variant.
const variant = (value) => Object.entries(value)[0];

// An arrow between two points, stopping `gap` short of each and bowed sideways by `bow`.
function arrow([x1, y1], [x2, y2], classes, { gap = 4, bow = 0, head = 7 } = {}) {
  const length = Math.hypot(x2 - x1, y2 - y1) || 1;
  const via = [(x1 + x2) / 2 - (bow * (y2 - y1)) / length, (y1 + y2) / 2 + (bow * (x2 - x1)) / length];
  const towards = (x, y, by, aside = 0) => {
    const far = Math.hypot(via[0] - x, via[1] - y) || 1;
    const [dx, dy] = [(via[0] - x) / far, (via[1] - y) / far];
    return [x + dx * by - dy * aside, y + dy * by + dx * aside];
  };
  const barbs = [head / 2.2, -head / 2.2].map((aside) => towards(x2, y2, gap + head, aside));
  return svg("g", { class: `arrow ${classes}` },
    svg("path", { d: `M${towards(x1, y1, gap)} Q${via} ${towards(x2, y2, gap + head - 1)}` }),
    svg("polygon", { points: [towards(x2, y2, gap), ...barbs].join(" ") }));
}

// The audit writes a node of NS-2 as an address.
const isNamed = (address, name) => name === address || name === String(numeric(address));
const isForged = (node, dest) => data.runs.some((run) =>
  run.suspects.some((suspect) => isNamed(node, suspect.node) && suspect.forged.some((name) => isNamed(dest, name))));

function describeRoute(node, dest, hop) {
  if (!hop) return `has no entry for ${dest}`;
  const [state, next, hops, seq] = hop;
  const facts = [hops !== null && counted(hops, "hop"), `seq ${seq ?? "unknown"}`].filter(Boolean).join(", ");
  if (state === "valid" && isForged(node, dest)) return `claims a route to ${dest}, which is forged (${facts})`;
  if (state === "valid") return `routes to ${dest} via ${next ?? "an unknown next hop"} (${facts})`;
  return state === "lapsed" ? `may have let its route to ${dest} expire` : `has lost its route to ${dest} (${facts})`;
}
