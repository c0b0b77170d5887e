// PEPS by the definition, and models that reach every kind of move.
import { bonds } from "../../bench/models.js";
import { ModelBuilder } from "../../dist/index.js";
import { sortingSign } from "../../dist/src/arrays.js";
import { Random } from "../../dist/src/random.js";
import { pepsWavefunction } from "../../dist/src/wavefunctions/lattice-wavefunction.js";
import { pepsFor } from "../../dist/src/wavefunctions/peps/fit.js";
import { parameterCountOf, tensorsOf } from "../../dist/src/wavefunctions/peps/spec.js";

/** Sums over all bonds, site by site, keeping every open index. Returns (re, im). */
export function contract({ width, bond, patterns, fermionic }, tensors, states) {
  const isOdd = (site) => fermionic && [1, 2].includes(patterns[states[site]]);
  // The digits of a key are the open vertical bonds, and then the horizontal one.
  let open = new Map([[0, [1, 0]]]);
  tensors.forEach(({ shape: [, L, R, U, D], data }, site) => {
    const x = site % width;
    const beyond = [...Array(width - 1 - x).keys()].filter((k) => isOdd(site + 1 + k)).length;
    const next = new Map();
    for (const [key, [re, im]] of open) {
      const [l, u] = [Math.floor(key / bond ** width), Math.floor(key / bond ** x) % bond];
      for (let r = 0; r < R; r++) {
        for (let d = 0; d < D; d++) {
          const at = 2 * ((((states[site] * L + l) * R + r) * U + u) * D + d);
          const [a, b] = [data[at], data[at + 1]].map((value) => value * (-1) ** (d * beyond));
          const to = key + (r - l) * bond ** width + (d - u) * bond ** x;
          const total = next.get(to) ?? [0, 0];
          next.set(to, [total[0] + re * a - im * b, total[1] + re * b + im * a]);
        }
      }
    }
    open = next;
  });
  return open.get(0);
}

/** The amplitude of creation operators in the order of `orbitals`. */
export function amplitudeOf(spec, parameters, orbitals, tensors = tensorsOf(spec, parameters)) {
  const sites = tensors.length;
  const states = tensors.map((_, site) =>
    spec.patterns.indexOf(Number(orbitals.includes(site)) + 2 * Number(orbitals.includes(site + sites))),
  );
  const sign = sortingSign(orbitals.map((orbital) => 2 * (orbital % sites) + Math.floor(orbital / sites)));
  return contract(spec, tensors, states).map((value) => sign * value);
}

/** Unequal complex couplings on all nearest and diagonal bonds. */
export function plaquetteModel(width, height, sector, isSpin) {
  const builder = new ModelBuilder(Array(width * height).fill(Number(isSpin)), sector);
  const corners = [...Array(width * (height - 1)).keys()].filter((site) => (site + 1) % width);
  const diagonals = corners.flatMap((site) => [
    [site, site + width + 1],
    [site + 1, site + width],
  ]);
  for (const [k, [i, j]] of [...bonds(width, height, false), ...diagonals].entries()) {
    builder.spinCoupling(i, j, 0.5 + Math.sin(k) / 3);
    if (!isSpin) builder.hopping(i, j, [Math.cos(k), Math.sin(2 * k)]).hubbard(i, 1);
    if (sector.twoSz === undefined) builder.field(i, [0.3, Math.sin(k), 0.1]);
  }
  return builder.build();
}

/** @param offset Added to the real parts. The larger it is, the less truncation costs. */
export function pepsSystem(model, shape, bond, { boundary = 1000, offset = 0, green = [], ...more } = {}) {
  const spec = pepsFor(model, shape, bond);
  const random = Random.seeded(3);
  const parameters = Float64Array.from(
    { length: 2 * parameterCountOf(spec) },
    (_, at) => random.symmetric() + (at % 2 ? 0 : offset),
  );
  const wavefunction = pepsWavefunction({ spec, boundary, ...more });
  return {
    spec,
    parameters,
    system: { kind: "lattice", model, wavefunction, observables: { green, lanczos: "none" }, exchanges: true },
  };
}
