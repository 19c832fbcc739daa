// Message sequence charts: a row for each event, and an arrow from each send to its receipts.

const ROW = 20;
const MESSAGE_NAMES = { rreq: "RREQ", rrep: "RREP", rerr: "RERR", hello: "Hello", ack: "RREP-ACK" };

// A message's subject, and its other fields.
function describeMessage(message, ttl) {
  const [kind, m] = variant(message);
  const stamped = ([address, seq]) => `${address} #${seq}`;
  const more = (m.count ?? 0) - (m.dests?.length ?? 0);
  const [subject, ...fields] = {
    rreq: () => [`${stamped(m.orig)} seeks ${m.flags.includes("U") ? m.dest[0] : stamped(m.dest)}`,
      `id ${m.id}`, `hops ${m.hops}`],
    rrep: () => [`${m.dest[0]}${m.prefix ? `/${m.prefix}` : ""} #${m.dest[1]} for ${m.orig}`,
      `hops ${m.hops}`, `${m.lifetime} ms`],
    rerr: () => [m.dests.map(stamped).join(", ") + (more ? ` and ${more} more` : "")],
    hello: () => [`#${m.seq}`, `${m.lifetime} ms`],
    ack: () => [""],
  }[kind]();
  return [subject, [...fields, `TTL ${ttl}`, m.flags].filter(Boolean).join(" · ")];
}

function describeSpot(spot) {
  if (!spot) return "inferred";
  const [kind, at] = variant(spot);
  return kind === "step" ? `step ${at.n}` : `${data.runs.find((run) => run.files.includes(data.files[at.file]))?.unit ?? "frame"} ${at.n}`;
}

function chartRows(chart) {
  const rows = chart.rows.map(([event, marked], index) => {
    const [verb, detail] = variant(event.what);
    const kind = detail.msg ? variant(detail.msg)[0] : "local";
    return { ...event, ...detail, verb, kind, marked, index, content: JSON.stringify([detail.ttl, detail.msg]) };
  });
  for (const row of rows.filter((row) => row.verb === "receive")) {
    const matches = (sent) => sent.verb === "send" && sent.node === row.from &&
      sent.content === row.content && (sent.to ?? row.node) === row.node;
    row.send = rows.slice(0, row.index).findLast(matches);
    if (row.send) row.send.received = true;
  }
  return rows;
}

function rowLabel(row) {
  if (row.verb === "note") return [row.text];
  if (row.verb === "route") return [describeRoute(row.node, row.dest, row.hop)];
  const [subject, fields] = describeMessage(row.msg, row.ttl);
  const name = MESSAGE_NAMES[row.kind];
  const ignored = row.ignored ? `, and ignores it: ${row.ignored.replaceAll("_", " ")}` : "";
  // Its send, a little above, already gives the fields.
  if (row.send) return [svg("tspan", { class: "dim" }, `receives the ${name} from ${row.from}${ignored}`)];
  return [row.verb === "receive" && svg("tspan", { class: "dim" }, "receives "),
    svg("tspan", { class: "kind" }, name), ` ${subject}`, svg("tspan", { class: "dim", dx: 8 }, fields + ignored)];
}

function rowMark(row, [x, y]) {
  if (row.kind === "local") {
    const shape = { class: row.verb === "route" ? "dot hollow" : "dot", x: x - 3.5, y: y - 3.5, width: 7, height: 7 };
    return [svg("rect", shape)];
  }
  const wave = (side, r) => `M${x + side * r * 0.7},${y - r * 0.7} A${r},${r} 0 0 ${+(side > 0)} ${x + side * r * 0.7},${y + r * 0.7}`;
  const waves = [-1, 1].flatMap((side) => [wave(side, 7), wave(side, 10.5)]).join(" ");
  return [row.to === null && svg("path", { class: "wave", d: waves }),
    svg("circle", { class: row.verb === "send" ? "dot" : "dot hollow", cx: x, cy: y, r: 3.2 })];
}

function rowArrow(row, point) {
  const classes = `${row.kind} ${row.ignored ? "ignored" : ""}`;
  if (row.send) return arrow(point(row.send), point(row), classes);
  if (row.from) return arrow(point(row, row.from), point(row), `${classes} unmatched`);
  const unmatched = row.spot?.step ? "unmatched" : "";
  return row.to && !row.received && arrow(point(row), point(row, row.to), `${classes} ${unmatched}`);
}

// Draws into `parent`, which is on the page, so that the labels can be measured.
function drawChart(parent, chart, focus) {
  const rows = chartRows(chart);
  const nodes = [...new Set(rows.flatMap((row) => [row.node, row.to, row.from]))].filter(Boolean).sort(byAddress);
  const boxWidth = Math.max(...nodes.map((node) => node.length)) * 6 + 8;
  const pitch = Math.max(boxWidth / 2 + 4, Math.min(110, 360 / nodes.length));
  // Names that would touch take turns on two levels.
  const drop = pitch < boxWidth + 3 ? 25 : 0;
  const x = (node) => 88 + pitch * (nodes.indexOf(node) + 0.5);
  const point = (row, node = row.node) => [x(node), drop + 42 + ROW * row.index];
  const [labels, height] = [88 + pitch * nodes.length, drop + 36 + ROW * rows.length];
  const lifelines = nodes.map((node, i) => {
    const [focused, top] = [node === focus ? "focus" : "", 1 + drop * (i % 2)];
    return [svg("line", { class: `lifeline ${focused}`, x1: x(node), x2: x(node), y1: top + 21, y2: height }),
      svg("rect", { class: `head ${focused}`, x: x(node) - boxWidth / 2, y: top, width: boxWidth, height: 22, rx: 5 }),
      svg("text", { class: "name", x: x(node), y: top + 15 }, node)];
  });
  const drawn = rows.map((row) => {
    const [, y] = point(row);
    const file = row.spot?.frame ? ` of ${data.files[row.spot.frame.file]}` : "";
    return svg("g", { class: `row ${row.kind} ${row.marked ? "marked" : ""}` },
      svg("title", {}, `${row.node}, ${describeSpot(row.spot)}${file}`),
      svg("rect", { class: "band", x: 0, y: y - ROW / 2, width: "100%", height: ROW }),
      svg("text", { class: "when dim", x: 80, y: y + 4 }, seconds(row.t_us)),
      rowMark(row, point(row)),
      svg("text", { class: "when dim", x: labels + 58, y: y + 4 }, describeSpot(row.spot)),
      svg("text", { class: "label", x: labels + 70, y: y + 4 }, rowLabel(row)));
  });
  const figure = svg("svg", { height, role: "img", "aria-label": "Message sequence chart" },
    lifelines, rows.map((row) => rowArrow(row, point)), drawn);
  const about = chart.subjects.length ? `, and others' messages about ${chart.subjects.join(", ")}` : "";
  parent.append(html("div", { class: "chart" }, figure), html("p", { class: "caption" },
    `The nearest events of ${focus}${about}; routine timers and most hellos are left out. Waves mark a broadcast, ` +
    "and # a sequence number. " + (rows.some((row) => row.spot?.frame)
      ? "Point at a row for its file." : "A dashed arrow's other end is not among these events."),
    data.runs.some((run) => run.unit === "line") && " What the simulator does not print is filled in: ns-3's hop counts, and the numbers in NS-2's RERRs."));
  const widths = [...figure.querySelectorAll(".label")].map((label) => label.getComputedTextLength());
  const width = Math.max(labels + 84 + Math.max(0, ...widths), figure.parentNode.clientWidth);
  figure.removeAttribute("height");
  fill(figure, { viewBox: `0 0 ${width} ${height}`, style: `min-width: ${width * 0.8}px` }, []);
}
