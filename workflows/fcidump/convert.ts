import type { Fcidump } from "../../converters/fcidump/read.js";
import { FCIDUMP_FILE, formatFcidump } from "../../converters/fcidump/write.js";
import { CODE_NAME } from "../../converters/lattice-run.js";
import { LossError, RequestError } from "../../src/errors.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { type Integrals, isIntegrals, requireIntegrals } from "../../src/orbitals/integrals.js";
import { integralsOf, latticeForm } from "../../src/orbitals/lattice-form.js";
import type { Converted, ConvertOptions } from "../convert.js";
import type { LoadedRun } from "../load.js";
import { type Format, isLatticeFormat } from "../locate.js";

/** The lattice model of the integrals, and what the user must know of it. */
export function asLattice(integrals: Integrals): { model: LatticeModel; losses: string[]; warnings: string[] } {
  const { coreEnergy, sector } = integrals;
  const model = latticeForm(integrals);
  if (coreEnergy === 0) return { model, losses: [], warnings: [] };
  if (sector.electrons === 0)
    return { model, losses: [`No electron can carry the core energy ${coreEnergy}, so it is dropped.`], warnings: [] };
  const note =
    `A lattice model has no constant, so the core energy ${coreEnergy} is in the on-site energies, a share for each ` +
    `electron. Energies include it, as long as the number of electrons stays ${sector.electrons}.`;
  return { model, losses: [], warnings: [note] };
}

function requireAllowed(losses: readonly string[], { allowLoss }: ConvertOptions): void {
  if (losses.length > 0 && !allowLoss) throw new LossError(losses);
}

const unusedParameters = ({ parameters }: ConvertOptions) =>
  parameters === undefined ? [] : ["--parameters has no effect on this conversion."];

export async function convertIntegrals(
  input: Fcidump | Integrals,
  to: Format,
  options: ConvertOptions,
): Promise<Converted> {
  const [integrals, run] = isIntegrals(input) ? [requireIntegrals(input)] : [input.integrals, input];
  const notes = run?.warnings.list() ?? [];
  if (to === "fcidump") {
    const files = new Map([[FCIDUMP_FILE, formatFcidump(integrals, run)]]);
    return { files, losses: [], warnings: [...notes, ...unusedParameters(options)] };
  }
  if (!isLatticeFormat(to))
    throw new RequestError(`Integrals cannot be written for ${to}, which needs the orbitals themselves.`);
  const { model, losses, warnings } = asLattice(integrals);
  requireAllowed(losses, options);
  if (run?.header.orbitalSymmetries?.some((label) => label !== 1) || (run?.header.stateSymmetry ?? 1) > 1)
    warnings.push(`ORBSYM and ISYM are dropped: ${CODE_NAME[to]} knows no point group.`);
  const converted = await (await import("../lattice/convert.js")).convertLattice(model, to, options);
  return {
    ...converted,
    losses: [...losses, ...converted.losses],
    warnings: [...notes, ...warnings, ...converted.warnings],
  };
}

export function latticeToFcidump(input: LoadedRun | LatticeModel, options: ConvertOptions): Converted {
  const [model, run] = "twoS" in input ? [input] : [input.model, input];
  const losses = [...(run?.unread ?? [])];
  if (run?.drives.length)
    losses.push(`FCIDUMP has no time-dependent terms, so ${run.drives.join(" and ")} are dropped.`);
  const integrals = integralsOf(model, losses);
  requireAllowed(losses, options);
  const warnings = [...(run?.warnings.list() ?? []), ...unusedParameters(options)];
  if (run)
    warnings.push(
      `FCIDUMP holds the Hamiltonian and its sector. All else of ${CODE_NAME[run.format]}'s run is dropped.`,
    );
  if (integrals.coreEnergy !== 0)
    warnings.push(
      `The uniform field is a constant at this Sz, and is written as the core energy ${integrals.coreEnergy}.`,
    );
  return { files: new Map([[FCIDUMP_FILE, formatFcidump(integrals)]]), losses, warnings };
}
