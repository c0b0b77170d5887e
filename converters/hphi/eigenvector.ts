import { range } from "../../src/arrays.js";
import { InputError, RequestError } from "../../src/errors.js";
import { configurations, type LatticeState, orderingSign } from "../../src/exact/state.js";
import { requireSpace } from "../../src/lattice/model.js";
import { dimension, type LatticeSpace, spaceKind } from "../../src/lattice/space.js";
import type { Folder } from "../text/folder.js";

/** An int32 step count, an int64 dimension and a dummy complex number come before the amplitudes. */
const HEADER_BYTES = 28;

/** HΦ lists configurations as we do, but creates electrons site by site. This is the sign between the two. */
export function hphiSigns(space: LatticeSpace): Int8Array {
  if (spaceKind(space) === "spin") return new Int8Array(dimension(space)).fill(1);
  const modes = range(space.twoS.length).flatMap((site) => [0, 1].map((sigma) => ({ site, sigma })));
  const signOf = orderingSign(space, modes);
  const signs = new Int8Array(dimension(space));
  let at = 0;
  for (const digits of configurations(space)) signs[at++] = signOf(digits);
  return signs;
}

/** Decodes a `zvo_eigenvec_<n>_rank_0.dat` of a run without MPI. `file` names it in errors. */
export function parseHphiEigenvector(bytes: Uint8Array, space: LatticeSpace, file = "eigenvector"): LatticeState {
  if (!ArrayBuffer.isView(bytes)) throw new RequestError("An eigenvector must be given as the bytes of its file.");
  requireSpace(space);
  const size = dimension(space);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const stated = bytes.length >= 12 ? view.getBigInt64(4, true) : undefined;
  if (stated !== undefined && Number(stated) !== size) {
    const advice = "It belongs to another sector, or is one rank's part of an MPI run.";
    throw new InputError({ file }, `a vector of dimension ${size}`, String(stated), advice);
  }
  const length = HEADER_BYTES + 16 * size;
  if (bytes.length !== length) throw new InputError({ file }, `${length} bytes`, String(bytes.length));
  const signs = hphiSigns(space);
  const amplitudes = new Float64Array(2 * size);
  for (let at = 0; at < amplitudes.length; at++)
    amplitudes[at] = signs[at >> 1] * view.getFloat64(HEADER_BYTES + 8 * at, true);
  if (!amplitudes.every(Number.isFinite)) throw new InputError({ file }, "finite amplitudes", "NaN or infinity");
  return { twoS: space.twoS, sector: space.sector, amplitudes };
}

export const eigenvectorName = (prefix: string, state: number): string => `${prefix}_eigenvec_${state}_rank_0.dat`;
export const restartVectorName = (set: number): string => `tmpvec_set${set}_rank_0.dat`;

export interface StoredVector {
  /** In the public order: `fromPublicState` takes it to the solver's. */
  readonly state: LatticeState;
  /** The count in the header. */
  readonly steps: number;
  readonly file: string;
}

/**
 * A vector of an earlier run. The file tells only its dimension, so sectors of equal size cannot be told apart here.
 * @param first The run that writes the file, for the error.
 */
export function readVector(
  folder: Folder,
  name: string,
  space: LatticeSpace,
  first = 'Lanczos or CG with EigenVecIO = "out" (OutputEigenVec 1)',
): StoredVector {
  const advice = `Run ${first} first, for the same model and sector.`;
  const [file, bytes] = [folder.path(name), folder.read(name)];
  if (!(bytes instanceof Uint8Array))
    throw new InputError({ file }, "the vector of an earlier run", bytes ? "text" : "no such file", advice);
  try {
    const state = parseHphiEigenvector(bytes, space, file);
    const steps = new DataView(bytes.buffer, bytes.byteOffset).getInt32(0, true);
    if (state.amplitudes.some((part) => part !== 0)) return { state, steps, file };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const cause = "It is damaged, belongs to another sector, or is one rank's part of an MPI run.";
    throw new InputError(error, error.expected, error.found, `${cause} ${advice}`);
  }
  throw new InputError({ file }, "a state", "only zeros", advice);
}

/** The inverse of `parseHphiEigenvector`. */
export function formatHphiEigenvector(state: LatticeState, steps = 0): Uint8Array {
  const [{ amplitudes }, signs] = [state, hphiSigns(state)];
  const view = new DataView(new ArrayBuffer(HEADER_BYTES + 8 * amplitudes.length));
  view.setInt32(0, steps, true);
  view.setBigInt64(4, BigInt(signs.length), true);
  for (let at = 0; at < amplitudes.length; at++)
    view.setFloat64(HEADER_BYTES + 8 * at, signs[at >> 1] * amplitudes[at], true);
  return new Uint8Array(view.buffer);
}
