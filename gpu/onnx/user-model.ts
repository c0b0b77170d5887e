/** A user's .onnx model of ln ψ, as a function of batches of occupations. */
import type * as Ort from "onnxruntime-node";
import { sortingSign } from "../../src/arrays.js";
import { InputError } from "../../src/errors.js";
import { type LatticeSpace, spaceKind } from "../../src/lattice/space.js";
import type { Tensor } from "../../src/linalg/tensor.js";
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

export async function openUserModel(
  file: string,
  bytes: Uint8Array,
  space: LatticeSpace,
  threads: number,
): Promise<UserModel> {
  const runtime = await OnnxRuntime.open(threads);
  const cause = (error: unknown) => (error as Error).message.split("\n")[0];
  const session = await runtime.load(bytes).catch((error: unknown) => {
    throw new InputError(
      { file },
      "an ONNX model that holds its own weights",
      `one that does not load (${cause(error)})`,
    );
  });
  const { inputMetadata: inputs, outputMetadata: outputs } = session;
  const [sites, isSpin] = [space.twoS.length, spaceKind(space) === "spin"];
  const layouts = [[2, sites], [2 * sites], ...(isSpin ? [[sites]] : [])];
  const layout = inputs.length === 1 ? layouts.find((shape) => shape.join() === trailing(inputs[0])) : undefined;
  const isOurs = EXPORTED.every((name) => outputs.some((output) => output.name === name && trailing(output) === ""));
  const width = outputs.length === 1 ? { "": 1, "1": 1, "2": 2 }[trailing(outputs[0]) ?? "none"] : undefined;
  if (!layout || !(isOurs || width)) {
    await session.release();
    const spins = isSpin ? `, or spins ±1 [batch, ${sites}]` : "";
    const expected = layout
      ? "one output, ln ψ as [batch] or as (re, im) [batch, 2]"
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
      throw new InputError({ file }, `a model that runs on a batch of ${count}`, `one that fails (${cause(error)})`);
    });
    const [first, cos, sin] = (isOurs ? EXPORTED : [outputs[0].name]).map((name) => results[name].data as Float64Array);
    const step = isOurs ? 1 : (width ?? 1);
    if (first.length !== count * step)
      throw new InputError({ file }, `${count * step} numbers for ${count} configurations`, String(first.length));
    for (let at = 0; at < count; at++) {
      logs[2 * at] = first[step * at];
      if (step === 2) logs[2 * at + 1] = first[2 * at + 1];
      if (!isOurs) continue;
      const sign = isSpin ? orderingSign(data.subarray(2 * sites * at, 2 * sites * (at + 1)), sites) : 1;
      logs[2 * at + 1] = Math.atan2(sign * sin[at], sign * cos[at]);
    }
    return { shape: [count], complex: true, data: logs };
  }
  const name = `onnx (${runtime.provider} provider${isFloat32 ? ", float32" : ""}); on cpu: all but ln ψ`;
  return { name, isFloat32, logAmplitudes, close: () => session.release() };
}
