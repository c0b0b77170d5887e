import { range } from "../../src/arrays.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { particleCount } from "../../src/lattice/space.js";
import { randomConfiguration } from "../../src/montecarlo/lattice/configurations.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import { Random } from "../../src/random.js";
import type { Program } from "../program/executor.js";
import { added, concat, constant, input, type Value, where } from "../program/expression.js";
import { termsOf } from "./hamiltonian.js";
import { largestRisk, LatticeKernel } from "./kernel.js";

/** For [batch, 2, sites]: whether all are 0 or 1, with the sector's particles and spin, and one on each local spin. */
function isInSector(given: Value, model: LatticeModel): Value {
  const [up, down] = [given.take(0, 1), given.take(1, 1)];
  const { twoSz } = model.sector;
  const faults = [
    given.mul(given.sub(1)).apply("abs").sum(2).sum(1),
    up.add(down).sub(1).mul(constant(model.twoS)).apply("abs").sum(1),
    up.add(down).sum(1).sub(particleCount(model)).apply("abs"),
    ...(twoSz === undefined ? [] : [up.sub(down).sum(1).sub(twoSz).apply("abs")]),
  ];
  return added(faults).equal(0);
}

/**
 * A float64 program with the parameters as constants. Its input is `occupations` [batch, 2, sites], and amplitudes refer
 * to creation operators in that order. `reliable` is 0 where half of the digits may be lost. The other outputs are NaN
 * where all may be, as at a node, and outside the sector. The local energy alone is NaN where only some terms of a projection
 * vanish.
 */
export function standaloneLattice(system: LatticeSystem, parameters: Float64Array): Program {
  const { model } = system;
  const sites = model.twoS.length;
  const kernel = new LatticeKernel(system);
  const [{ tables, logScale }, terms] = [kernel.prepare(parameters), termsOf(model)];
  const arrays = { ...tables, ...terms.tables };
  // It stands in for a configuration outside the sector, whose indices would be out of range.
  const standIn = randomConfiguration(model, Random.seeded(0));
  return (batch) => {
    const given = input("occupations", [batch, 2, sites]);
    const isValid = isInSector(given, model);
    const fallback = constant(range(2 * sites).map((orbital) => Number(standIn.includes(orbital))));
    const occupations = where(isValid.expand(1), given.reshape(batch, -1), fallback);
    const { logAbs, unit, energy, risk, amplitudeRisk } = kernel.at(occupations, terms.counts, (name, shape) =>
      constant(arrays[name], shape),
    );
    const zeros = isValid.mul(0);
    const isFinite = (...values: Value[]) => added(values).apply("abs").less(Infinity);
    const noDigits = 0.01 / Number.EPSILON;
    const hasAmplitude = isValid.mul(isFinite(logAbs, unit.re)).mul(amplitudeRisk.less(noDigits));
    const isBelow = (limit: number) => hasAmplitude.mul(isFinite(energy.re, energy.im ?? zeros)).mul(risk.less(limit));
    const shown = (value = zeros, isKnown = hasAmplitude) => where(isKnown, value, NaN);
    return {
      log_abs_psi: shown(logAbs.add(logScale)),
      phase_cos: shown(unit.re),
      phase_sin: shown(unit.im),
      local_energy: concat(
        [energy.re, energy.im].map((part) => shown(part, isBelow(noDigits)).expand(1)),
        1,
      ),
      reliable: isBelow(largestRisk(Number.EPSILON)),
    };
  };
}
