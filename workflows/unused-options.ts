/** Warnings for options that a function takes, but that do nothing to the run at hand. */
import type { Warnings } from "../converters/text/text-file.js";
import { type AnyInput, isLattice } from "./load.js";

const flagOf = (option: string): string => `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** The flags of those among these options that are given. The command always passes on `cuspCorrection`. */
export const givenFlags = (options: object, names: readonly string[]): string[] =>
  Object.entries(options)
    .filter(
      ([name, value]) => names.includes(name) && (name === "cuspCorrection" ? value === false : value !== undefined),
    )
    .map(([name]) => flagOf(name).replace("cusp", "no-cusp"));

/** Warns of options that belong to the other kind of system. */
export function noteUnused(run: AnyInput, options: object): void {
  const kind = isLattice(run) ? "a lattice model" : run.format === "fcidump" ? "integrals" : "a molecule";
  const foreign = {
    "a lattice model": ["cuspCorrection", "determinant", "screening"],
    integrals: ["cuspCorrection"],
    "a molecule": ["parameters", "green", "lanczos", "determinant", "screening"],
  }[kind];
  for (const flag of givenFlags(options, foreign)) run.warnings.include(`${flag} has no effect on ${kind}.`);
}

export function noteIdleOnHphi(warnings: Warnings, options: object, names: readonly string[]): void {
  for (const flag of givenFlags(options, names)) warnings.include(`${flag} has no effect on an HΦ run.`);
}

export function noteIdleTimeStep(warnings: Warnings, { timeStep }: { readonly timeStep?: number }): void {
  if (timeStep !== undefined) warnings.include("--time-step has no effect on a VMC measurement.");
}
