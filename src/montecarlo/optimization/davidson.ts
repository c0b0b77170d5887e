/** The linear method's root without its matrices, by Jacobi-Davidson (Sabzevari et al., J. Chem. Phys. 152, 024111). */
import { accumulate, combine, dot, norm, projectOut, scaled } from "../../linalg/rows.js";
import type { Task } from "../../task.js";
import { lowestRoot, type Root } from "./pencil.js";
import type { Tangents } from "./tangents.js";

const [LARGEST_BASIS, MOST_ITERATIONS, INNER_STEPS] = [25, 100, 8];

/** Conjugate gradients on the symmetric part. The leading component of the eigenvector stays 1, which is the projection. */
function correction(tangents: Tangents, diagonal: Float64Array, level: number, residual: Float64Array): Float64Array {
  const [solution, rest] = [new Float64Array(residual.length), residual.slice()];
  let direction = residual.slice();
  for (let step = 0, square = dot(rest, rest); step < INNER_STEPS && square > 1e-4 * dot(residual, residual); step++) {
    const [overlap, curvature] = tangents.multiply(direction, true);
    const image = curvature.map((value, k) => value + diagonal[k] * direction[k] - level * overlap[k]);
    const bend = dot(direction, image);
    if (!(bend > 0)) return step > 0 ? solution : direction;
    accumulate(solution, square / bend, direction);
    accumulate(rest, -square / bend, image);
    const ratio = dot(rest, rest) / square;
    square *= ratio;
    direction = direction.map((value, k) => rest[k] + ratio * value);
  }
  return solution;
}

/** @param tolerance Of the residual, relative to the gradient. */
export async function davidsonRoot(
  tangents: Tangents,
  diagonal: Float64Array,
  tolerance: number,
  task: Pick<Task, "advance">,
): Promise<Root> {
  const { gradient, topRow } = tangents;
  let [basis, overlaps, curvatures]: Float64Array[][] = [[], [], []];
  let root: Root = { level: 0, change: new Float64Array(gradient.length) };
  let residual = gradient;
  const append = (vector: Float64Array): boolean => {
    const outside = projectOut(projectOut(vector, basis), basis);
    if (!(norm(outside) > 1e-10 * norm(vector))) return false;
    const unit = scaled(outside, 1 / norm(outside));
    const [overlap, curvature] = tangents.multiply(unit, false);
    basis.push(unit);
    overlaps.push(overlap);
    curvatures.push(curvature.map((value, k) => value + diagonal[k] * unit[k]));
    return true;
  };
  for (let iteration = 0; iteration < MOST_ITERATIONS && norm(residual) > tolerance * norm(gradient); iteration++) {
    if (basis.length === LARGEST_BASIS) {
      [basis, overlaps, curvatures] = [[], [], []];
      append(root.change);
    }
    if (!append(correction(tangents, diagonal, root.level, residual)) && !append(residual)) break;
    const project = (...images: Float64Array[]) =>
      Float64Array.from(basis.flatMap((unit) => images.map((image) => dot(unit, image))));
    const small = { overlap: project(...overlaps), curvature: project(...curvatures) };
    const { level, change } = lowestRoot(
      small,
      new Float64Array(basis.length),
      project(gradient),
      project(topRow),
      1e-12,
    );
    root = { level, change: combine(change, basis) };
    residual = combine(change, curvatures);
    accumulate(residual, -level, combine(change, overlaps));
    accumulate(residual, 1, gradient);
    await task.advance({ stage: "solving", step: iteration });
  }
  return root;
}
