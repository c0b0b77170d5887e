import { formatHistoryHeader } from "../../converters/casino/history.js";
import type { CasinoSource } from "../../converters/casino/read-molecule.js";
import { type Molecule, nuclearRepulsion } from "../../src/molecule/model.js";

export function historyHeader(
  method: "VMC" | "DMC",
  { settings }: CasinoSource,
  { nuclei, up, down }: Molecule,
  labels: readonly string[],
): string {
  return formatHistoryHeader({
    title: `${method} by qmcbridge`,
    method,
    constantEnergy: nuclearRepulsion(nuclei),
    particles: up + down,
    atoms: nuclei.length,
    basis: settings.basisType,
    labels,
  });
}
