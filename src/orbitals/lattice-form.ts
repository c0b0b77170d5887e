/** Integrals as a lattice model with one site for each orbital, and back. */
import { sum } from "../arrays.js";
import { magnitude } from "../complex.js";
import { RequestError } from "../errors.js";
import { hamiltonianTerms, type LatticeModel, modelOf, modelRows } from "../lattice/model.js";
import { asTerm, type NormalTerm, normalOrder, sigmaOf, siteOf } from "../lattice/normal-order.js";
import { localSpinCount } from "../lattice/space.js";
import { largestCoefficient, scaled, type Term, term, totalSz } from "../lattice/terms.js";
import {
  integralCounts,
  integralIndex,
  type Integrals,
  MAX_ORBITALS,
  nonZeroIntegrals,
  spaceOf,
  zeroIntegrals,
} from "./integrals.js";

/** Writing a model takes about 10 kB for each integral. 23 orbitals without zeros have fewer. */
const MOST_INTEGRALS = 40_000;
/** A difference this small, relative to the largest coupling, is rounding. */
const ROUNDING = 1e-12;

/** The distinct ones among the eight orders of (pq|rs). */
function orders(p: number, q: number, r: number, s: number): number[][] {
  const both = (a: number, b: number) =>
    a === b
      ? [[a, b]]
      : [
          [a, b],
          [b, a],
        ];
  const direct = both(p, q).flatMap((left) => both(r, s).map((right) => [...left, ...right]));
  const isSquare = (p === r && q === s) || (p === s && q === r);
  return isSquare ? direct : [...direct, ...direct.map(([a, b, c, d]) => [c, d, a, b])];
}

/** H without its core energy. */
function* termsOf(integrals: Integrals): Generator<Term> {
  for (const { value, p, q, r, s } of nonZeroIntegrals(integrals)) {
    if (r < 0) {
      for (const spin of [0, 1]) {
        yield term([p, spin, q, spin], value);
        if (p !== q) yield term([q, spin, p, spin], value);
      }
      continue;
    }
    for (const [a, b, c, d] of orders(p, q, r, s)) {
      yield term([a, 0, b, 0, c, 1, d, 1], value);
      if (a === c || b === d) continue;
      // c†a c†c cd cb is c†a cb c†c cd unless b = c. Then it is −c†a cd c†c cb, since d ≠ c.
      for (const spin of [0, 1]) {
        if (b === c) yield term([a, spin, d, spin, c, spin, b, spin], -value / 2);
        else yield term([a, spin, b, spin, c, spin, d, spin], value / 2);
      }
    }
  }
}

/** A model has no constant, so each electron takes an equal share of the core energy. Without electrons it is lost. */
export function latticeForm(integrals: Integrals): LatticeModel {
  const { orbitals, sector, coreEnergy } = integrals;
  const count = integralCounts(integrals).two;
  if (count > MOST_INTEGRALS)
    throw new RequestError(
      `A lattice model is made from at most ${MOST_INTEGRALS} two-electron integrals, not ${count}.`,
    );
  const share = sector.electrons > 0 ? coreEnergy / sector.electrons : 0;
  const oneElectron = integrals.oneElectron.map((value, at) => (at % (orbitals + 1) === 0 ? value + share : value));
  const space = spaceOf(integrals);
  return modelOf(space, normalOrder(space.twoS, termsOf({ ...integrals, oneElectron })));
}

function fixedSector({ twoS, sector }: LatticeModel, losses: string[]): Integrals["sector"] {
  const electrons = sector.electrons ?? twoS.length - (Math.abs(twoS.length - (sector.twoSz ?? twoS.length)) % 2);
  const twoSz = sector.twoSz ?? electrons % 2;
  if (sector.electrons === undefined)
    losses.push(`FCIDUMP cannot leave the number of electrons free, so NELEC is ${electrons}.`);
  if (sector.twoSz === undefined) losses.push(`FCIDUMP cannot leave Sz free, so MS2 is ${twoSz}.`);
  return { electrons, twoSz };
}

/** Adds the term's share of the average over spins and over the orders of its integral. */
function addAveraged({ orbitals, oneElectron, twoElectron }: Integrals, { create, annihilate, value }: NormalTerm) {
  const ofSpin = (modes: readonly number[], spin: number) => modes.filter((mode) => sigmaOf(mode) === spin).map(siteOf);
  if (create.length === 1) {
    if (sigmaOf(create[0]) !== sigmaOf(annihilate[0])) return;
    const [p, q] = [siteOf(create[0]), siteOf(annihilate[0])];
    oneElectron[p * orbitals + q] += value[0] / 4;
    oneElectron[q * orbitals + p] += value[0] / 4;
    return;
  }
  // The terms between opposite spins give every integral. Those within one spin give only differences.
  const sites = [0, 1].flatMap((spin) => [ofSpin(create, spin), ofSpin(annihilate, spin)]);
  if (sites.some(({ length }) => length !== 1)) return;
  const [p, q, r, s] = sites.flat();
  const sign = sigmaOf(create[0]) === sigmaOf(annihilate[0]) ? 1 : -1;
  twoElectron[integralIndex(p, q, r, s)] += (sign * value[0]) / orders(p, q, r, s).length;
}

function whyLost({ create, value }: NormalTerm): string {
  if (Math.abs(value[1]) > Math.abs(value[0])) return "FCIDUMP holds real integrals, so imaginary parts are dropped";
  if (create.length === 1) return "FCIDUMP's one-electron integrals know no spin, so they are averaged over it";
  return (
    "FCIDUMP's interaction knows no spin and has (pq|rs) = (qp|rs), which ties exchange to Hund's coupling and to " +
    "pair hopping, so the one between opposite spins is averaged and serves for all"
  );
}

/** The nearest integrals. What they do not hold of the model goes to `losses`. */
export function integralsOf(model: LatticeModel, losses: string[]): Integrals {
  const terms = hamiltonianTerms(model);
  const { twoS } = model;
  if (localSpinCount(model) > 0)
    throw new RequestError("FCIDUMP holds electrons in orbitals only, and this model has local spins.");
  if (twoS.length > MAX_ORBITALS)
    throw new RequestError(`FCIDUMP is written for at most ${MAX_ORBITALS} sites, not ${twoS.length}.`);
  const integrals = zeroIntegrals({ orbitals: twoS.length, sector: fixedSector(model, losses) });
  for (const normal of terms) addAveraged(integrals, normal);

  // A uniform field along z is a constant at fixed Sz.
  const splittings = terms
    .filter(({ create, annihilate }) => create.length === 1 && create[0] === annihilate[0])
    .map(({ create, value }) => (sigmaOf(create[0]) === 0 ? value[0] : -value[0]));
  const noise = ROUNDING * largestCoefficient(terms);
  const mean = sum(splittings) / twoS.length;
  const field = Math.abs(mean) > noise ? mean : 0;

  const held = [...termsOf(integrals), ...scaled(totalSz(twoS), field)];
  const lost = normalOrder(twoS, [...modelRows(model), ...scaled(held, -1)])
    .filter(({ value }) => magnitude(value) > noise)
    .sort((a, b) => magnitude(b.value) - magnitude(a.value));
  for (const cause of new Set(lost.map(whyLost))) {
    const [largest] = lost.filter((normal) => whyLost(normal) === cause);
    const size = Number(magnitude(largest.value).toPrecision(3));
    losses.push(`${cause}. The largest change is ${size}, in the term [${asTerm(largest).indices.join(" ")}].`);
  }
  return { ...integrals, coreEnergy: (field * integrals.sector.twoSz) / 2 + 0 };
}
