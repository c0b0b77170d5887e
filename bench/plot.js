// The one kind of figure in the docs.
const [WIDTH, HEIGHT, LEFT, MARGIN] = [560, 320, 70, 40];

function ticks(low, high) {
  const rough = (high - low) / 6;
  const step = [1, 2, 5, 10]
    .map((factor) => factor * 10 ** Math.floor(Math.log10(rough)))
    .find((size) => size >= rough);
  const first = Math.floor(low / step + 1e-9);
  return Array.from({ length: Math.ceil(high / step - 1e-9) - first + 1 }, (_, k) =>
    Number(((first + k) * step).toPrecision(6)),
  );
}

/** An SVG of a function with points {x, y, error}. */
export function curveWithPoints(curve, points, labels) {
  const [first, last] = [points[0].x, points.at(-1).x];
  const line = Array.from({ length: 101 }, (_, k) => first + ((last - first) * k) / 100).map((x) => [x, curve(x)]);
  const heights = [...line.map(([, y]) => y), ...points.flatMap(({ y, error }) => [y - error, y + error])];
  const [xs, ys] = [ticks(first, last), ticks(Math.min(...heights), Math.max(...heights))];
  const place = (marks, from, to) => (value) =>
    (from + ((to - from) * (value - marks[0])) / (marks.at(-1) - marks[0])).toFixed(1);
  const [px, py] = [place(xs, LEFT, WIDTH - MARGIN / 2), place(ys, HEIGHT - MARGIN, MARGIN)];
  const text = (x, y, words, more = "") => `<text x="${x}" y="${y}" ${more}>${words}</text>`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13" text-anchor="middle">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="white"/>`,
    ...ys.map(
      (y) => `<path d="M${LEFT} ${py(y)}H${px(xs.at(-1))}" stroke="#ddd"/>${text(LEFT - 25, py(y), y, 'dy="4"')}`,
    ),
    ...xs.map((x) => text(px(x), HEIGHT - 22, x)),
    text((WIDTH + LEFT) / 2, HEIGHT - 5, labels.x),
    text(LEFT - 25, 22, labels.y),
    text(WIDTH / 2, 22, `— ${labels.curve}`),
    text(WIDTH - 110, 22, `● ${labels.points}`, 'fill="#c33"'),
    `<polyline points="${line.map(([x, y]) => `${px(x)},${py(y)}`).join(" ")}" fill="none" stroke="black"/>`,
    ...points.map(
      ({ x, y, error }) =>
        `<path d="M${px(x)} ${py(y - error)}V${py(y + error)}" stroke="#c33"/><circle cx="${px(x)}" cy="${py(y)}" r="3" fill="#c33"/>`,
    ),
    "</svg>\n",
  ].join("\n");
}
