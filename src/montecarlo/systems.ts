import type { Arena } from "../linalg/wasm/arena.js";
import { type LatticeSystem, LatticeWalker } from "./lattice/lattice-walker.js";
import { type MoleculeSystem, MoleculeWalker } from "./molecule/molecule-walker.js";
import { PepsWalker } from "./peps/peps-walker.js";
import type { Walker } from "./walker.js";

/** A Hamiltonian with the form of its wavefunction, as plain data from which each thread builds its own walker. */
export type System = LatticeSystem | MoleculeSystem;

/** What given configurations must fit. */
export type WalkerSpace = MoleculeSystem | Pick<LatticeSystem, "kind" | "model">;

export function createWalker(system: System, arena: Arena): Walker {
  if (system.kind !== "lattice") return new MoleculeWalker(system, arena);
  const { peps } = system.wavefunction;
  return peps ? new PepsWalker(system, peps, arena) : new LatticeWalker(system, arena);
}
