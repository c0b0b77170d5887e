import type { LatticeModel } from "../lattice/model.js";

/** A Hamiltonian as a function of time. Its sites and sector never change. */
export interface Schedule {
  at(time: number): LatticeModel;
  readonly constant: boolean;
  /** It is not known beyond this time. */
  readonly end: number;
}

export const constantSchedule = (model: LatticeModel): Schedule => ({ at: () => model, constant: true, end: Infinity });
