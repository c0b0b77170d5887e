/** Figures as SVG, by Vega-Lite. Users' text reaches it only as data and titles, never as a field or an expression. */
import { parse, View } from "vega";
import { compile, type TopLevelSpec } from "vega-lite";
import type { Chart, Diagram, Figure } from "./figure.js";

const [WIDTH, HEIGHT] = [520, 280];
/** Okabe and Ito's, which colour-blind readers can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

const field = (name: string, more: object = {}) => ({ field: name, type: "quantitative", ...more });
const colour = (domain: readonly string[], hasLegend: boolean) => ({
  field: "name",
  type: "nominal",
  scale: { domain, range: COLOURS },
  legend: hasLegend ? { title: null, symbolOpacity: 1 } : null,
});

function chartSpec({ kind, x, y, logX, series, guides = [] }: Chart): object {
  const values = series.flatMap(({ name, points }) =>
    points
      .filter((point) => Number.isFinite(point.x + point.y))
      .map((point) => ({
        name,
        x: point.x,
        y: point.y,
        low: point.y - (point.error ?? 0),
        high: point.y + (point.error ?? 0),
      })),
  );
  const names = series.filter(({ points }) => points.length > 0).map(({ name }) => name);
  const whole = values.every((value) => Number.isInteger(value.x));
  const encoding = {
    x: field("x", {
      title: x,
      scale: logX ? { type: "log", base: whole ? 2 : 10 } : { zero: false, padding: 12, nice: false },
      axis: whole && !logX ? { tickMinStep: 1 } : {},
    }),
    color: colour(names, names.length > 1),
  };
  // A constant is drawn flat, and not as its rounding noise.
  const heights = [...guides, ...values.flatMap(({ low, high }) => [low, high])];
  const margin = 1e-6 * Math.abs(heights[0]) || 1e-12;
  const domain = [heights.reduce((a, b) => Math.min(a, b)) - margin, heights.reduce((a, b) => Math.max(a, b)) + margin];
  const vertical = (name: string) =>
    field(name, {
      title: y,
      scale: { zero: false, padding: 8, domain },
      axis: { tickCount: 6 },
    });
  return {
    width: WIDTH,
    height: HEIGHT,
    data: { values },
    layer: [
      {
        data: { values: guides.map((level) => ({ y: level })) },
        mark: { type: "rule", color: "#555", strokeDash: [5, 4] },
        encoding: { y: vertical("y") },
      },
      {
        mark: kind === "line" ? { type: "area", opacity: 0.2 } : "rule",
        encoding: { ...encoding, y: { ...vertical("low"), stack: null }, y2: { field: "high" } },
      },
      {
        mark: kind === "line" ? { type: "line", strokeWidth: 1.4 } : { type: "circle", size: 40, opacity: 1 },
        encoding: { ...encoding, y: vertical("y") },
      },
    ],
  };
}

function diagramSpec({ nodes, links }: Diagram): object {
  const extent = (axis: "x" | "y") => [
    Math.min(...nodes.map((node) => node[axis])) - 0.7,
    Math.max(...nodes.map((node) => node[axis])) + 0.7,
  ];
  const [[left, right], [bottom, top]] = [extent("x"), extent("y")];
  const pixels = Math.min(70, WIDTH / (right - left), (1.3 * HEIGHT) / (top - bottom));
  const place = {
    x: field("x", { axis: null, scale: { domain: [left, right], nice: false } }),
    y: field("y", { axis: null, scale: { domain: [bottom, top], nice: false } }),
  };
  const radius = Math.max(2, Math.min(14, 0.33 * pixels));
  const data = { values: nodes.map(({ x, y, label, group }) => ({ x, y, label, name: group })) };
  return {
    width: pixels * (right - left),
    height: pixels * (top - bottom),
    view: { stroke: null },
    layer: [
      {
        data: {
          values: links.map(({ from, to, strength }) => ({
            x: from.x,
            y: from.y,
            x2: to.x,
            y2: to.y,
            width: 0.4 + 2.6 * strength,
          })),
        },
        mark: { type: "rule", color: "#888" },
        encoding: { ...place, x2: { field: "x2" }, y2: { field: "y2" }, strokeWidth: field("width", { scale: null }) },
      },
      {
        data,
        mark: { type: "circle", size: 4 * radius ** 2, opacity: 1 },
        encoding: { ...place, color: colour([...new Set(nodes.map(({ group }) => group))], true) },
      },
      {
        data,
        mark: { type: "text", color: "white", fontSize: radius, fontWeight: "bold" },
        encoding: { ...place, text: { field: "label" } },
      },
    ],
  };
}

export async function drawFigure(figure: Figure): Promise<string> {
  const own = figure.kind === "diagram" ? diagramSpec(figure) : chartSpec(figure);
  const { spec } = compile({
    ...own,
    title: figure.title,
    background: "white",
    config: { aria: false, axis: { labelFontSize: 11, titleFontSize: 12 } },
  } as TopLevelSpec);
  const view = new View(parse(spec), { renderer: "none" });
  try {
    return await view.toSVG();
  } finally {
    view.finalize();
  }
}
