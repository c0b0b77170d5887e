import type { Fcidump } from "../../converters/fcidump/read.js";
import { RequestError } from "../../src/errors.js";
import { type FullCi, fullCi, type PointSymmetry, symmetryViolation } from "../../src/orbitals/full-ci.js";
import { Task } from "../../src/task.js";
import type { ExactEnergy, ExactOptions } from "../energy.js";

/** An integral that symmetry forbids may be this large from rounding. */
const FORBIDDEN_INTEGRAL = 1e-7;
const SAME_ENERGY = 1e-8;
const SAME_SPIN = 1e-3;

/** ORBSYM and ISYM, if they say anything and can be trusted. */
function statedSymmetry(run: Fcidump): PointSymmetry | undefined {
  const { orbitalSymmetries: labels = [], stateSymmetry: state } = run.header;
  if (labels.every((label) => label === 1) && (state ?? 1) <= 1) return undefined;
  const ignore = (cause: string): PointSymmetry | undefined => {
    run.warnings.add(run, `${cause}. The levels are the lowest of all symmetries.`);
    return undefined;
  };
  const isLabel = (label: number) => label >= 1 && label <= 8;
  if (labels.length === 0) return ignore("without ORBSYM, ISYM has no meaning");
  if (!labels.every(isLabel)) return ignore("ORBSYM is not in Molpro's numbers 1 to 8, so ISYM is not interpreted");
  if (state === undefined || !isLabel(state)) return ignore("there is no ISYM from 1 to 8");
  const orbitals = labels.map((label) => label - 1);
  const violation = symmetryViolation(run.integrals, orbitals);
  if (violation <= FORBIDDEN_INTEGRAL) return { orbitals, state: state - 1 };
  return ignore(`ORBSYM forbids an integral of size ${violation.toPrecision(2)}, so ISYM is not interpreted`);
}

function noteSymmetry(run: Fcidump, { state }: PointSymmetry, { levels, energyOfSymmetry }: FullCi): void {
  const isym = `ISYM=${state + 1}`;
  if (energyOfSymmetry === undefined)
    run.warnings.add(run, `no determinant has ${isym}. The levels are the lowest of all symmetries.`);
  else if (energyOfSymmetry > levels[0].energy + SAME_ENERGY)
    run.warnings.add(
      run,
      `the lowest level does not have ${isym}. The lowest that does is ${energyOfSymmetry.toFixed(10)}.`,
    );
  else if (levels.length > 1 && run.header.orbitalSymmetries?.some((label) => label !== 1))
    run.warnings.add(run, `the levels are the lowest of all symmetries, not only of ${isym}.`);
}

/** Many programs take MS2 for the total spin. */
function noteSpin(run: Fcidump, { levels }: FullCi): void {
  const { twoSz } = run.integrals.sector;
  const twoS = levels.map(({ spinSquared }) => Math.sqrt(1 + 4 * spinSquared) - 1);
  const isMixed = (value: number) => Math.abs(value - twoSz - 2 * Math.round((value - twoSz) / 2)) > SAME_SPIN;
  if (twoS.some(isMixed))
    run.warnings.add(run, "levels of different total spin are degenerate, so their ⟨S²⟩ depends on the seed.");
  else if (twoS[0] > Math.abs(twoSz) + 1)
    run.warnings.add(run, `the lowest level has total spin ${Math.round(twoS[0]) / 2}: MS2=${twoSz} fixes only Sz.`);
}

export async function fullCiEnergy(run: Fcidump, options: ExactOptions): Promise<ExactEnergy> {
  if (options.green) throw new RequestError("In orbital space, the option green is not implemented.");
  const task = new Task(options);
  const symmetry = statedSymmetry(run);
  const result = await fullCi(run.integrals, options.states ?? 1, task, symmetry);
  if (symmetry) noteSymmetry(run, symmetry, result);
  noteSpin(run, result);
  const { levels, dimension } = result;
  return {
    method: "exact",
    energy: { mean: levels[0].energy, error: levels[0].residual },
    unit: "hartree",
    energies: levels.map(({ energy }) => energy),
    spinSquared: levels.map(({ spinSquared }) => spinSquared),
    dimension,
    seed: task.seed,
    warnings: run.warnings.list(),
  };
}
