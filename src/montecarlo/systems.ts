import type { Arena } from "../linalg/wasm/arena.js";
import { Evaluator } from "./evaluator.js";
import { type LatticeSystem, LatticeWalker } from "./lattice/lattice-walker.js";
import { type MoleculeSystem, MoleculeWalker } from "./molecule/molecule-walker.js";
import { type OrbitalSystem, OrbitalWalker } from "./orbital-walker.js";
import { PepsWalker } from "./peps/peps-walker.js";
import type { Walker } from "./walker.js";

/** A Hamiltonian with the form of its wavefunction, as plain data from which each thread builds its own walker. */
export type System = LatticeSystem | MoleculeSystem;
/** Back ends and users' functions do not reach orbital space. */
export type AnySystem = System | OrbitalSystem;

/** What given configurations must fit. */
export type WalkerSpace = MoleculeSystem | Pick<LatticeSystem, "kind" | "model">;

export function createWalker(system: AnySystem, arena: Arena): Walker {
  if (system.kind === "orbitals") return new OrbitalWalker(system);
  if (system.kind !== "lattice") return new MoleculeWalker(system, arena);
  const { peps } = system.wavefunction;
  return peps ? new PepsWalker(system, peps, arena) : new LatticeWalker(system, arena);
}

/** An evaluator that has the arena to itself. */
export function createEvaluator(system: AnySystem, arena: Arena): Evaluator {
  return new Evaluator(createWalker(system, arena), (variant = system) => {
    arena.clear();
    return createWalker(variant, arena);
  });
}
