/** Chooses between mVMC's own state and one with a tensor-network factor. */
import { basename, dirname } from "node:path";
import { isArrow } from "../../converters/arrow/recognise.js";
import { RequestError } from "../../src/errors.js";
import type { FactorKind } from "../../src/wavefunctions/network-factor/layout.js";
import type { LoadedRun } from "../load.js";
import { type ParameterOptions, TrialState } from "./trial-state.js";

export interface FactorOptions {
  /** A tensor network that multiplies the mVMC state, and is optimised with it. */
  readonly factor?: FactorKind;
  readonly bondDimension?: number;
  /** Such as "4x4", with site = x + Lx·y. */
  readonly shape?: string;
}

/** @param wanted The factor to add, or to grow. Only an optimisation can ask for one. */
export async function openState(
  run: LoadedRun,
  { parameters }: ParameterOptions,
  wanted: FactorOptions = {},
): Promise<TrialState> {
  const content =
    typeof parameters === "string" ? run.userFolder(dirname(parameters)).read(basename(parameters)) : undefined;
  const table = content instanceof Uint8Array && isArrow(content) ? (parameters as string) : undefined;
  if (table !== undefined || wanted.factor !== undefined)
    return new (await import("./network-state.js")).NetworkState(run, table, wanted);
  if (wanted.bondDimension !== undefined || wanted.shape !== undefined)
    throw new RequestError(
      "--bond-dimension and --shape describe a tensor network, and none is named. Add --factor mps or tree.",
    );
  return new TrialState(run);
}
