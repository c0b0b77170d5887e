import { type Molecule, nuclearRepulsion, particleTotal } from "../../src/molecule/model.js";
import { estimates } from "../../src/montecarlo/averages.js";
import { spatialLayout } from "../../src/montecarlo/layout.js";
import type { Measurement } from "../../src/montecarlo/measure.js";
import { Component } from "../../src/montecarlo/molecule/molecule-walker.js";
import { dipoleOf, quadrupoleOf } from "../../src/montecarlo/molecule/moments.js";
import type { Task } from "../../src/task.js";
import { type EnergyComponents, summary, type VariationalEnergy } from "../estimate.js";
import type { MolecularRun } from "../load.js";
import type { Trial } from "../trial.js";
import { type MoleculeOptions, moleculeSystem, OBSERVED, sweepsPerSample } from "./system.js";

export function moleculeSummary(
  run: MolecularRun,
  molecule: Molecule,
  measurement: Measurement,
  task: Task,
): VariationalEnergy {
  const all = estimates(measurement, (averages) => averages);
  const sampled = Object.fromEntries(Object.entries(Component).map(([name, slot]) => [name, all[2 * slot]]));
  const repulsion = { mean: nuclearRepulsion(molecule.nuclei), error: 0 };
  return {
    ...summary(measurement, task, run.warnings.list()),
    unit: "hartree",
    components: { ...(sampled as Omit<EnergyComponents, "nuclearRepulsion">), nuclearRepulsion: repulsion },
    dipole: estimates(measurement, (averages) => dipoleOf(averages, molecule)),
    quadrupole: estimates(measurement, (averages) => quadrupoleOf(averages, molecule)),
  };
}

export function moleculeTrial(run: MolecularRun, options: MoleculeOptions, sampled: boolean): Trial {
  const molecule = run.molecule();
  return {
    system: moleculeSystem(run, molecule, options, sampled),
    request: OBSERVED,
    layout: spatialLayout(particleTotal(molecule)),
    interval: sweepsPerSample(molecule),
    summarize: (measurement, task) => moleculeSummary(run, molecule, measurement, task),
  };
}
