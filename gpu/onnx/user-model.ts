/** A user's .onnx model of ln ψ, as a function of batches of occupations. */
import type * as Ort from "onnxruntime-node";
import { range, sortingSign } from "../../src/arrays.js";
import { InputError, RequestError } from "../../src/errors.js";
import { type LatticeSpace, spaceKind } from "../../src/lattice/space.js";
import type { Tensor } from "../../src/linalg/tensor.js";
import { randomConfiguration } from "../../src/montecarlo/lattice/configurations.js";
import { latticeLayout } from "../../src/montecarlo/layout.js";
import { Random } from "../../src/random.js";
import { reasonOf } from "../reason.js";
import { OnnxRuntime } from "./runtime.js";

export interface UserModel {
  /** Says what runs. */
  readonly name: string;
  readonly isFloat32: boolean;
  /** Takes occupations [walkers, 2, sites]. Gives complex ln ψ, for spins in the basis of product states. */
  logAmplitudes(walkers: Tensor): Promise<Tensor>;
  close(): Promise<void>;
}

type Metadata = Ort.InferenceSession.ValueMetadata;

const ARRAYS = { float64: Float64Array, float32: Float32Array };
/** The outputs of our own files. */
const EXPORTED = ["log_abs_psi", "phase_cos", "phase_sin"];
const ONE_OUTPUT = "one output, ln ψ as [batch] or as (re, im) [batch, 2]";
const PROBES = 16;

const describe = (values: readonly Metadata[]) =>
  values
    .map((value) => `"${value.name}"${value.isTensor ? ` (${value.type} [${value.shape.join(", ")}])` : ""}`)
    .join(", ") || "none";

/** The axes after a first one of free length, if the value is a tensor of reals. */
function trailing(value: Metadata): string | undefined {
  if (!value.isTensor || !(value.type in ARRAYS) || value.shape.length === 0) return undefined;
  return typeof value.shape[0] === "string" ? value.shape.slice(1).join() : undefined;
}

/** The sign between product states, and creation operators ordered up before down. */
function orderingSign(occupations: Float64Array, sites: number): number {
  return sortingSign(
    [...occupations.keys()].filter((orbital) => occupations[orbital]).map((orbital) => orbital % sites),
  );
}

/**
 * Whether configurations keep their values in other company, which dropout and batch statistics undo. Both batches have
 * one size, so they are rounded alike.
 */
async function isRepeatable(logAmplitudes: UserModel["logAmplitudes"], space: LatticeSpace): Promise<boolean> {
  const random = Random.seeded(0);
  const draw = () => range(PROBES).flatMap(() => randomConfiguration(space, random));
  const shared = draw();
  const evaluate = async () =>
    (await logAmplitudes(latticeLayout(space).toWalkers(Float64Array.from([...shared, ...draw()]), 2 * PROBES))).data;
  const [first, second] = [await evaluate(), await evaluate()];
  return !range(2 * PROBES).some((at) => Math.abs(first[at] - second[at]) > 1e-5 * Math.max(1, Math.abs(first[at])));
}

/** @param source The model, or its path. */
export async function openUserModel(
  file: string,
  source: Uint8Array | string,
  space: LatticeSpace,
  threads: number,
): Promise<UserModel> {
  const runtime = await OnnxRuntime.open(threads);
  const session = await runtime.load(source).catch((error: unknown) => {
    if (error instanceof RequestError) throw error;
    throw new InputError({ file }, "an ONNX model", `one that does not load (${reasonOf(error)})`);
  });
  const { inputMetadata: inputs, outputMetadata: outputs } = session;
  const [sites, isSpin] = [space.twoS.length, spaceKind(space) === "spin"];
  const layouts = [[2, sites], [2 * sites], ...(isSpin ? [[sites]] : [])];
  const layout = inputs.length === 1 ? layouts.find((shape) => shape.join() === trailing(inputs[0])) : undefined;
  const isOurs = EXPORTED.every((name) => outputs.some((output) => output.name === name && trailing(output) === ""));
  const marksNodes = isOurs && outputs.some(({ name }) => name === "reliable");
  // Exporters leave the shapes of outputs symbolic or unknown, so those are checked when they come.
  const isSingle = outputs.length === 1 && outputs[0].isTensor && outputs[0].type in ARRAYS;
  if (!layout || !(isOurs || isSingle)) {
    await session.release();
    const spins = isSpin ? `, or spins ±1 [batch, ${sites}]` : "";
    const expected = layout
      ? ONE_OUTPUT
      : `one input, occupations [batch, 2, ${sites}] or [batch, ${2 * sites}]${spins}`;
    throw new InputError(
      { file },
      `${expected}, of float32 or float64 and with a free batch size`,
      describe(layout ? outputs : inputs),
    );
  }
  const type = (inputs[0] as Ort.InferenceSession.TensorValueMetadata).type as keyof typeof ARRAYS;
  const isFloat32 = [...inputs, ...outputs].some((value) => value.isTensor && value.type === "float32");

  async function logAmplitudes({ shape: [count], data }: Tensor): Promise<Tensor> {
    const logs = new Float64Array(2 * count);
    if (count === 0 || !layout) return { shape: [0], complex: true, data: logs };
    const values =
      layout.join() === String(sites)
        ? new ARRAYS[type](count * sites).map((_, at) => 2 * data[at + sites * Math.floor(at / sites)] - 1)
        : new ARRAYS[type](data);
    const feeds = { [inputs[0].name]: new runtime.ort.Tensor(type, values, [count, ...layout]) };
    const results = await session.run(feeds, isOurs ? EXPORTED : [outputs[0].name]).catch((error: unknown) => {
      throw new InputError({ file }, `a model that runs on a batch of ${count}`, `one that fails (${reasonOf(error)})`);
    });
    const [first, cos, sin] = (isOurs ? EXPORTED : [outputs[0].name]).map((name) => results[name].data as Float64Array);
    const step = first.length / count;
    const { dims } = results[isOurs ? EXPORTED[0] : outputs[0].name];
    // A squeeze drops the axis of a batch of one.
    if ((step !== 1 && step !== 2) || dims.length > 2 || (count > 1 && dims[0] !== count))
      throw new InputError(
        { file },
        ONE_OUTPUT,
        `"${outputs[0].name}" as [${dims.join(", ")}] for a batch of ${count}`,
      );
    for (let at = 0; at < count; at++) {
      logs[2 * at] = first[step * at];
      if (step === 2) logs[2 * at + 1] = first[2 * at + 1];
      if (!isOurs) continue;
      if (marksNodes && Number.isNaN(first[at])) logs[2 * at] = -Infinity;
      const sign = isSpin ? orderingSign(data.subarray(2 * sites * at, 2 * sites * (at + 1)), sites) : 1;
      logs[2 * at + 1] = Math.atan2(sign * sin[at], sign * cos[at]);
    }
    return { shape: [count], complex: true, data: logs };
  }
  try {
    if (!(await isRepeatable(logAmplitudes, space)))
      throw new InputError(
        { file },
        "one value of ln ψ for each configuration",
        "values that change with the call or the rest of the batch. Export it without dropout or batch statistics",
      );
  } catch (error) {
    await session.release();
    throw error;
  }
  const name = `onnx (${runtime.provider} provider${isFloat32 ? ", float32" : ""}); on cpu: all but ln ψ`;
  return { name, isFloat32, logAmplitudes, close: () => session.release() };
}
