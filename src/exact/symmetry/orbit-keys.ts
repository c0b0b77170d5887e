import type { Move } from "./moves.js";

/** A configuration, whose excited units are also listed in ascending order. */
export interface Configuration {
  /** For each unit, its number of excitations. */
  readonly digits: Uint8Array;
  readonly excited: Int32Array;
  /** The length of the list in `excited`. */
  count: number;
}

/** Numbers the images of one changing configuration, and picks the representative of its orbit. */
export interface OrbitKeys {
  /** The element that gave the last result of `representative`. */
  readonly element: number;
  /** Must follow each unit that is appended to the configuration. */
  appended(): void;
  /** False if no representative starts like the configuration, whose units before `unit` are settled. */
  mayLead(unit: number): boolean;
  /** The key of the representative of what the move makes of the configuration. */
  representative(move: Move): number;
  /** Lists the elements that leave the configuration as it is, and counts them. Gives 0 if it is no representative. */
  stabiliser(elements: Int32Array): number;
}
