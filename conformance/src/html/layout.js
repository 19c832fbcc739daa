// Places nodes so that distance on the page follows distance in hops (stress majorization).

function hopDistances(count, links) {
  const neighbours = Array.from({ length: count }, () => []);
  for (const [a, b] of links) neighbours[a].push(b), neighbours[b].push(a);
  const distances = neighbours.map((_, from) => {
    const [row, queue] = [Array(count).fill(-1), [from]];
    row[from] = 0;
    for (const at of queue) {
      for (const next of neighbours[at]) if (row[next] < 0) row[next] = row[at] + 1, queue.push(next);
    }
    return row;
  });
  const apart = 1 + Math.max(...distances.map((row) => Math.max(...row)));
  return distances.map((row) => row.map((hops) => (hops < 0 ? apart : hops)));
}

function relax(points, distances) {
  points.forEach((point, i) => {
    let [x, y, total] = [0, 0, 0];
    points.forEach((other, j) => {
      if (i === j) return;
      const [dx, dy, want] = [point[0] - other[0], point[1] - other[1], distances[i][j]];
      const [stretch, weight] = [want / (Math.sqrt(dx * dx + dy * dy) || 1), 1 / (want * want)];
      x += weight * (other[0] + dx * stretch);
      y += weight * (other[1] + dy * stretch);
      total += weight;
    });
    if (total) points[i] = [x / total, y / total];
  });
}

// Turns the longest axis level, and stretches the points over the box.
function fit(points, [left, top, width, height]) {
  const mean = (of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [mx, my] = [mean(([x]) => x), mean(([, y]) => y)];
  const spread = mean(([x, y]) => (x - mx) ** 2 - (y - my) ** 2);
  const angle = Math.atan2(2 * mean(([x, y]) => (x - mx) * (y - my)), spread) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const turned = points.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
  const axis = (k, start, size) => {
    const values = turned.map((point) => point[k]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return values.map((value) => start + size / 2 + ((value - (low + high) / 2) * size) / Math.max(high - low, 1.5));
  };
  const ys = axis(1, top, height);
  return axis(0, left, width).map((x, i) => [x, ys[i]]);
}

// Pushes apart the points that are nearer than `room`.
function separate(points, room, [left, top, width, height]) {
  const clamp = (value, low, size) => Math.min(Math.max(value, low), low + size);
  for (const point of points) {
    for (const other of points) {
      const [dx, dy] = [point[0] - other[0] || 0.1, point[1] - other[1] || 0.1];
      const push = (room / Math.sqrt(dx * dx + dy * dy) - 1) / 2;
      if (other === point || push <= 0) continue;
      point[0] = clamp(point[0] + dx * push, left, width);
      point[1] = clamp(point[1] + dy * push, top, height);
    }
  }
}

function layout(count, links, box) {
  const distances = hopDistances(count, links);
  // Starting from the distances to nodes far apart keeps the picture from folding.
  const farthest = (score) => distances.reduce((best, row, i) => (score(row) > score(distances[best]) ? i : best), 0);
  const a = farthest((row) => row[0]);
  const b = farthest((row) => row[a]);
  const c = farthest((row) => Math.min(row[a], row[b]));
  const points = distances.map((row, i) => [row[a] - row[b] + Math.cos(i * 2.4) / 3, row[c] + Math.sin(i * 2.4) / 3]);
  for (let round = 0; round < 80; round++) relax(points, distances);
  const placed = fit(points, box);
  for (let round = 0; round < 20; round++) separate(placed, Math.min(70, Math.sqrt((box[2] * box[3]) / count) * 0.7), box);
  return placed;
}

// A picture as wide as its place on the page. On a phone, its long side runs down.
function arrange(place, count, links) {
  const width = Math.max(300, Math.min(900, place.clientWidth || 900));
  if (width >= 560) {
    const height = count > 40 ? 560 : count > 6 ? 380 : 260;
    return { width, height, points: layout(count, links, [60, 36, width - 120, height - 84]) };
  }
  const height = Math.min(760, Math.max(320, 84 * count));
  return { width, height, points: layout(count, links, [30, 50, height - 78, width - 100]).map(([x, y]) => [y, x]) };
}
