// Figures over time, with a line for each run.

const PLOTS = [
  ["delivery_ratio", "Delivery ratio, by time of sending", (value) => value],
  ["mean_delay_ms", "Mean delay in ms, by time of sending", (value) => value],
  ["throughput_kbps", "Throughput in kbit/s", (value) => value],
  ["control_packets", "Control packets a second", (value, run) => value / run.interval_s],
];
const MAX_LINES = 8;

// Round values from 0 that reach `most`.
function ticksTo(most) {
  const power = 10 ** Math.floor(Math.log10((most || 1) / 4));
  const step = power * [1, 2, 2.5, 5, 10].find((times) => times * power * 5 >= (most || 1));
  return Array.from({ length: Math.ceil((most || 1) / step - 1e-9) + 1 }, (_, i) => Number((i * step).toPrecision(6)));
}

function plot(figure, runs, [name, title, scale]) {
  const lines = runs.map((run) => run.series.map((point) =>
    [point.time_s + run.interval_s / 2, name in point ? scale(point[name], run) : null]));
  const known = lines.flat().filter(([, value]) => value !== null);
  const [width, height, left, top] = [Math.max(280, figure.clientWidth - 24), 190, 52, 8];
  const [xs, ys] = [ticksTo(Math.max(...runs.map((run) => run.end_s))), ticksTo(Math.max(name === "delivery_ratio" ? 1 : 0, ...known.map(([, value]) => value)))];
  const x = (t) => left + (Math.min(t, xs.at(-1)) / xs.at(-1)) * (width - left - 22);
  const y = (value) => top + (1 - value / ys.at(-1)) * (height - top - 24);
  const drawn = lines.map((points, i) => svg("g", { class: `series run-${i}` },
    svg("path", { d: points.map(([t, value], k) => (value === null ? "" : `${(points[k - 1]?.[1] ?? null) === null ? "M" : "L"}${x(t)},${y(value)}`)).join("") }),
    points.map(([t, value], k) => value !== null && svg("circle",
      { cx: x(t), cy: y(value), r: 3, class: [k - 1, k + 1].every((near) => (points[near]?.[1] ?? null) === null) ? "lone" : "" },
      svg("title", {}, `${runs[i].name}: ${number(value)} at ${number(t)} s`)))));
  figure.append(html("figcaption", {}, title), !known.length ? html("p", { class: "empty" }, "The files do not show it.")
    : svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
      ys.map((value) => [svg("path", { class: "grid", d: `M${left},${y(value)}H${x(xs.at(-1))}` }),
        svg("text", { class: "when dim", x: left - 6, y: y(value) + 4 }, number(value))]),
      xs.map((t) => svg("text", { class: "name dim", x: x(t), y: height - 6 }, `${number(t)} s`)), drawn));
}

function setUpPlots(all) {
  const runs = all.slice(0, MAX_LINES);
  const figures = PLOTS.map(() => html("figure", { class: "card" }));
  replace("plots", figures);
  PLOTS.forEach((kind, i) => plot(figures[i], runs, kind));
  replace("legend", all.length > 1 && runs.map((run, i) => html("span", { class: `run-${i}` }, run.name)),
    all.length > runs.length && `Only the first ${runs.length} runs are plotted.`);
}
