/** Tensors to start from. Their entries are of order 1, because the shift of S is absolute. */
import { largestMagnitude } from "../../arrays.js";
import { Random } from "../../random.js";
import { indicesAt, legsOf, parameterCountOf, type PepsSpec, slicesOf, tensorsOf } from "./spec.js";

const STREAM = 2 ** 31 + 1;

/** Uniform in (0, 1), with a little of an imaginary part. */
export function randomPeps(spec: PepsSpec, seed: number): Float64Array {
  const random = Random.seeded(seed, STREAM);
  return Float64Array.from({ length: 2 * parameterCountOf(spec) }, (_, at) =>
    at % 2 ? 0.1 * random.symmetric() : random.uniform(),
  );
}

/** The same state, with the largest entry of each tensor at 1. */
export function rescaled(spec: PepsSpec, parameters: Float64Array): Float64Array {
  const result = parameters.slice();
  for (const slices of slicesOf(spec)) {
    const last = slices[slices.length - 1];
    const own = result.subarray(2 * slices[0].first, 2 * (last.first + last.places.length));
    const largest = largestMagnitude(own) || 1;
    own.forEach((x, at) => (own[at] = x / largest));
  }
  return result;
}

/**
 * Nearly the same state at a larger bond dimension. The new entries are noise of this size, because at zero no force
 * would act on them.
 */
export function grown(
  spec: PepsSpec,
  parameters: Float64Array,
  bond: number,
  noise: number,
  seed: number,
): Float64Array {
  const [larger, tensors, random] = [
    { ...spec, bond },
    tensorsOf(spec, rescaled(spec, parameters)),
    Random.seeded(seed, STREAM),
  ];
  const values = slicesOf(larger).flatMap((slices, site) => {
    const [old, legs] = [legsOf(spec, site), legsOf(larger, site)];
    return slices.flatMap(({ places }, p) =>
      [...places].flatMap((place) => {
        const indices = indicesAt(legs, place);
        if (indices.some((index, leg) => index >= old[leg]))
          return [noise * random.symmetric(), noise * random.symmetric()];
        const at = 2 * indices.reduce((before, index, leg) => before * old[leg] + index, p);
        return [...tensors[site].data.subarray(at, at + 2)];
      }),
    );
  });
  return Float64Array.from(values);
}
