/** Pictures of a lattice and of a molecule. */
import { range, sum } from "../../src/arrays.js";
import { type LatticeModel, modelRows } from "../../src/lattice/model.js";
import { dot, symmetricDyads } from "../../src/linalg/rows.js";
import type { Nucleus } from "../../src/molecule/basis.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import type { Diagram, Point } from "./figure.js";

const [MOST_NODES, MOST_LINKS] = [1024, 4000];
/** Atoms are joined up to this multiple of the larger of their distances to a nearest neighbour. */
const BOND_SLACK = 1.25;

function couplingsOf(model: LatticeModel): { i: number; j: number; strength: number }[] {
  const strengths = new Map<string, { i: number; j: number; strength: number }>();
  for (const { indices, value } of modelRows(model)) {
    const sites = [...new Set(indices.filter((_, at) => at % 2 === 0))].sort((a, b) => a - b);
    const strength = Math.max(Math.hypot(...value), strengths.get(sites.join())?.strength ?? 0);
    if (sites.length === 2) strengths.set(sites.join(), { i: sites[0], j: sites[1], strength });
  }
  return [...strengths.values()].sort((a, b) => b.strength - a.strength).slice(0, MOST_LINKS);
}

const wrapped = (step: number, period: number) => (period > 2 ? step - period * Math.round(step / period) : step);

/** Expert files hold no positions. The sites are put in rows of the width that makes the bonds shortest. */
export function latticeDiagram(model: LatticeModel): Diagram | undefined {
  const count = model.twoS.length;
  if (count > MOST_NODES) return undefined;
  const couplings = couplingsOf(model);
  const stepOf = (i: number, j: number, width: number) => ({
    x: wrapped((j % width) - (i % width), width),
    y: wrapped(Math.floor(j / width) - Math.floor(i / width), count / width),
  });
  const cost = (width: number) =>
    sum(couplings.map(({ i, j, strength }) => strength * Math.hypot(stepOf(i, j, width).x, stepOf(i, j, width).y)));
  const widths = range(count)
    .map((k) => count - k)
    .filter((width) => count % width === 0);
  const width = widths.reduce((best, other) => (cost(other) < cost(best) - 1e-9 ? other : best));
  const isRing = width === count && count > 2;
  const placeOf = (site: number): Point =>
    isRing
      ? {
          x: (count / 6) * Math.sin((2 * Math.PI * site) / count),
          y: (count / 6) * Math.cos((2 * Math.PI * site) / count),
        }
      : { x: site % width, y: Math.floor(site / width) };
  const links = couplings.flatMap(({ i, j, strength: size }) => {
    const [from, to, step, strength] = [placeOf(i), placeOf(j), stepOf(i, j, width), size / couplings[0].strength];
    if (isRing || (to.x - from.x === step.x && to.y - from.y === step.y)) return [{ from, to, strength }];
    const stub = (start: Point, sign: number) => ({
      from: start,
      to: { x: start.x + 0.4 * sign * step.x, y: start.y + 0.4 * sign * step.y },
      strength,
    });
    return [stub(from, 1), stub(to, -1)];
  });
  const nodes = range(count).map((site) => ({
    ...placeOf(site),
    label: count <= 144 ? String(site) : "",
    group:
      model.twoS[site] > 0
        ? `spin ${model.twoS[site] % 2 ? `${model.twoS[site]}/2` : model.twoS[site] / 2}`
        : "electrons",
  }));
  const caption = "Positions are inferred from the couplings. Wider lines are stronger, and stubs cross the boundary.";
  return { kind: "diagram", title: "Lattice", caption, nodes, links };
}

export function moleculeDiagram(nuclei: readonly Nucleus[]): Diagram | undefined {
  if (nuclei.length === 0 || nuclei.length > MOST_NODES) return undefined;
  const centre = range(3).map((axis) => sum(nuclei.map(({ position }) => position[axis])) / nuclei.length);
  const places = nuclei.map(({ position }) => Float64Array.from(position, (x, axis) => x - centre[axis]));
  // The small diagonal settles ties, and gives a single atom its axes.
  const spread = range(3).map((a) =>
    Float64Array.from(range(3), (b) => sum(places.map((r) => r[a] * r[b])) + (a === b ? 1e-3 / (1 + a) : 0)),
  );
  const [across, up] = symmetricDyads(spread).map(({ left }) => left);
  const nodes = nuclei.map(({ element, pseudopotential }, at) => ({
    x: dot(places[at], across),
    y: dot(places[at], up),
    label: ELEMENTS[element],
    group: element === 0 ? "ghost" : pseudopotential ? `${ELEMENTS[element]}, pseudo-atom` : ELEMENTS[element],
  }));
  const distance = (i: number, j: number) => Math.hypot(...places[i].map((x, axis) => x - places[j][axis]));
  const nearest = places.map((_, i) => Math.min(...places.map((__, j) => (i === j ? Infinity : distance(i, j)))));
  const links = nodes.flatMap((from, i) =>
    nodes
      .slice(0, i)
      .flatMap((to, j) =>
        distance(i, j) <= BOND_SLACK * Math.max(nearest[i], nearest[j]) ? { from, to, strength: 1 } : [],
      ),
  );
  return {
    kind: "diagram",
    title: "Molecule",
    caption: "Seen along its shortest axis. Lines join near neighbours.",
    nodes,
    links,
  };
}
