/** The code-neutral form of the wavefunction that a run's index files describe. */
import { InputError, RequestError } from "../../src/errors.js";
import { particleCount } from "../../src/lattice/space.js";
import type { DoublonHolonSpec } from "../../src/wavefunctions/density/doublon-holon.js";
import type { JastrowSpec } from "../../src/wavefunctions/density/jastrow.js";
import type { LatticeWavefunction } from "../../src/wavefunctions/lattice-wavefunction.js";
import type { PairSpec } from "../../src/wavefunctions/pair/pair-ansatz.js";
import type { RbmSpec } from "../../src/wavefunctions/rbm/rbm.js";
import type { LatticeRun } from "../lattice-run.js";
import { type Family, type IndexRow, parameterCount } from "./families.js";
import { effectiveSign, readSpinRotations, readTranslations } from "./projections.js";

/** Whether amplitudes are complex depends on the values, too. */
export type WavefunctionForm = Omit<LatticeWavefunction, "complex"> & { readonly pairs: PairSpec };

function jastrowSpec(families: readonly Family[], { model, warnings }: LatticeRun): JastrowSpec | undefined {
  if (families.length === 0) return undefined;
  const sites = model.twoS.length;
  const parameter = new Int32Array(sites ** 2).fill(-1);
  for (const { first, rows } of families) {
    const reversed: IndexRow[] = [];
    for (const row of rows) {
      const [i, j = i] = row.place;
      if (i === j && row.place.length === 2) throw new InputError(row.at, "two different sites", `${i} twice`);
      if (i > j) reversed.push(row);
      else parameter[i * sites + j] = parameter[j * sites + i] = first + row.index;
    }
    const unequal = reversed.find(({ place: [i, j], index }) => parameter[i * sites + j] !== first + index);
    if (unequal) warnings.add(unequal.at, "this pair has another index in ascending order, and mVMC uses only that.");
  }
  return { parameter };
}

function doublonHolonSpec({ first, table, columns, rows }: Family, sites: number): DoublonHolonSpec {
  const neighbourCount = columns.length - 1;
  const neighbours = new Int32Array(table.count * sites * neighbourCount);
  for (const { place, index } of rows) neighbours.set(place.slice(1), (index * sites + place[0]) * neighbourCount);
  return { first, sets: table.count, neighbourCount, neighbours };
}

function rbmSpec(families: readonly Family[], sites: number): RbmSpec | undefined {
  if (families.length === 0) return undefined;
  const firstUnit = new Map<string | undefined, number>();
  let hidden = 0;
  const links = families.flatMap(({ keyword, columns, neuronKey, neurons, first, rows }) => {
    if (neurons > 0 && !firstUnit.has(neuronKey)) {
      firstUnit.set(neuronKey, 1 + hidden);
      hidden += neurons;
    }
    // With y = 2n − 1, the charge n − 1 is (y↑ + y↓)/2, and the spin n↑ − n↓ is (y↑ − y↓)/2.
    const inputs = ([site, spin]: readonly number[]): number[][] => {
      if (columns[0] === "neuron") return [[2 * sites, 1]];
      if (columns.includes("spin")) return [[site + spin * sites, 1]];
      return [
        [site, 0.5],
        [site + sites, keyword.startsWith("Spin") ? -0.5 : 0.5],
      ];
    };
    return rows.flatMap(({ place, index }) => {
      const unit = neurons > 0 ? (firstUnit.get(neuronKey) ?? 0) + place[place.length - 1] : 0;
      return inputs(place).map(([input, factor]) => ({ input, unit, parameter: first + index, factor }));
    });
  });
  return {
    hidden,
    input: Int32Array.from(links, (link) => link.input),
    unit: Int32Array.from(links, (link) => link.unit),
    parameter: Int32Array.from(links, (link) => link.parameter),
    factor: Float64Array.from(links, (link) => link.factor),
  };
}

/** The pairs [i, σ, j, τ] of an orbital row, each with its parameter within the family. */
export function pairsOf({ keyword }: Family, { place, index }: IndexRow): { pair: readonly number[]; index: number }[] {
  if (keyword === "OrbitalGeneral") return [{ pair: place, index }];
  const [i, j] = place;
  if (keyword === "OrbitalAntiParallel") return [{ pair: [i, 0, j, 1], index }];
  return [0, 1].map((spin) => ({ pair: [i, spin, j, spin], index: 2 * index + spin }));
}

function pairSpec(families: readonly Family[], run: LatticeRun): PairSpec {
  const keywords = families.map(({ keyword }) => keyword).join(" and ");
  if (!["OrbitalAntiParallel", "OrbitalAntiParallel and OrbitalParallel", "OrbitalGeneral"].includes(keywords)) {
    throw new InputError(
      run,
      "Orbital, Orbital with OrbitalParallel, or OrbitalGeneral",
      keywords || "no pair orbitals",
    );
  }
  const general = keywords !== "OrbitalAntiParallel";
  const { twoS, sector } = run.model;
  if (!general && sector.twoSz !== 0) {
    const advice = "Add an OrbitalParallel file, or use OrbitalGeneral.";
    throw new InputError(
      run.settings.at("2Sz"),
      "2Sz = 0, as all pairs are antiparallel",
      String(sector.twoSz),
      advice,
    );
  }
  const spinOffset = general ? twoS.length : 0;
  const side = twoS.length + spinOffset;
  const parameter = new Int32Array(side ** 2).fill(-1);
  const factor = new Int8Array(side ** 2);
  for (const family of families) {
    for (const row of family.rows) {
      for (const { pair, index } of pairsOf(family, row)) {
        const [k, l] = [pair[0] + pair[1] * spinOffset, pair[2] + pair[3] * spinOffset];
        if (general && k >= l)
          throw new InputError(row.at, "a pair in ascending order, up before down", row.place.join(" "));
        parameter[k * side + l] = family.first + index;
        factor[k * side + l] = (general ? 2 : 1) * effectiveSign(run, row.sign, row.at);
      }
    }
  }
  return {
    general,
    parameter,
    factor,
    translations: readTranslations(run),
    rotations: readSpinRotations(run, general),
  };
}

/** Whether mVMC takes its complex path. Otherwise it drops every imaginary part. */
export const runsComplex = (families: readonly Family[]): boolean =>
  families.some(({ complex, factor }) => complex && factor !== "rbm");

export function wavefunctionForm(run: LatticeRun, families: readonly Family[]): WavefunctionForm {
  const { model, warnings } = run;
  const sites = model.twoS.length;
  const particles = particleCount(model);
  if (particles % 2 === 1 || particles === 0) {
    throw new RequestError(`${run.file}: a pair wavefunction cannot hold ${particles} particles.`);
  }
  if (run.wavefunctionFile?.("BF")) throw new RequestError(`${run.file}: lattice backflow (BF) is not implemented.`);
  if (run.wavefunctionFile?.("OptTrans")) warnings.add(run, "OptTrans is ignored, as in mVMC without its option -o.");

  const of = (factor: Family["factor"]) => families.filter((family) => family.factor === factor);
  const pairs = pairSpec(of("pairs"), run);
  const rbm = rbmSpec(of("rbm"), sites);
  if (rbm && (pairs.general || !runsComplex(families))) {
    warnings.add(
      run,
      "mVMC evaluates an RBM only with complex antiparallel orbitals, and would drop this one. It is kept here.",
    );
  }
  if (!runsComplex(families) && pairs.translations.some(({ weight }) => weight[1] !== 0)) {
    warnings.add(
      run,
      "every ComplexType is 0, so mVMC would drop the imaginary parts of the TransSym weights. They are kept here.",
    );
  }
  return {
    parameterCount: parameterCount(families),
    pairs,
    jastrow: jastrowSpec(of("jastrow"), run),
    doublonHolon: of("doublonHolon").map((family) => doublonHolonSpec(family, sites)),
    rbm,
  };
}
