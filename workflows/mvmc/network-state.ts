/** An mVMC state times a tensor-network factor. mVMC has no such factor, so both are stored in one Arrow table. */
import { basename, dirname } from "node:path";
import { encodeFile } from "../../converters/arrow/ipc.js";
import { type FactoredState, stateBatch } from "../../converters/arrow/state.js";
import { withTable } from "../../converters/arrow/table.js";
import { kindOf } from "../../converters/arrow/schema.js";
import { readValue } from "../../converters/arrow/values.js";
import { runsComplex, type WavefunctionForm } from "../../converters/mvmc/wavefunction.js";
import { quote } from "../../converters/text/text-file.js";
import { entry, range } from "../../src/arrays.js";
import { InputError, RequestError } from "../../src/errors.js";
import { Random } from "../../src/random.js";
import {
  blocksOf,
  type NetworkForm,
  networkSize,
  type NetworkSpec,
  requireNetwork,
  sizeOf,
} from "../../src/wavefunctions/network-factor/layout.js";
import { grown, periodOf, reachableParameters, unitNetwork } from "../../src/wavefunctions/network-factor/start.js";
import type { LoadedRun } from "../load.js";
import type { FactorOptions } from "./open-state.js";
import { type ParameterOptions, TrialState, type ValueRules } from "./trial-state.js";

function parseShape(text: string, sites: number): [number, number] {
  const [, lx, ly] = (/^(\d+)x(\d+)$/.exec(text) ?? []).map(Number);
  if (lx * ly === sites) return [lx, ly];
  throw new RequestError(
    `The shape must be LxxLy, such as ${sites}x1, with ${sites} sites in all; not ${quote(text)}.`,
  );
}

export class NetworkState extends TrialState {
  declare form: WavefunctionForm & { readonly network: NetworkSpec };
  private readonly stored: FactoredState | undefined;
  private readonly factor: NetworkForm;

  /** @param table The path of a stored state. */
  constructor(run: LoadedRun, table: string | undefined, wanted: FactorOptions) {
    super(run);
    const first = this.form.parameterCount;
    this.stored = table === undefined ? undefined : this.read(table);
    this.factor = requireNetwork(this.stored ? this.continued(this.stored.factor, wanted) : this.fresh(wanted));
    const network = { ...this.factor, first, translations: this.form.pairs.translations.map(({ images }) => images) };
    this.form = { ...this.form, parameterCount: first + networkSize(network), network };
  }

  override values(options: ParameterOptions, rules: ValueRules = {}): Float64Array {
    const { stored, factor } = this;
    const { first } = this.form.network;
    const given = stored?.parameters.map(({ value }) => value);
    const values = new Float64Array(2 * this.form.parameterCount);
    values.set(super.values(given ? { parameters: given.slice(0, first) } : options, rules));
    const start =
      stored && given
        ? { form: stored.factor, values: Float64Array.from(given.slice(first).flat()) }
        : unitNetwork(factor);
    values.set(grown(start, factor.bondDimension, rules.random ?? Random.seeded(0)), 2 * first);
    return values;
  }

  override variables(): Int32Array {
    const parts = runsComplex(this.families) ? [0, 1] : [0];
    const own = reachableParameters(this.form.network, this.run.model.twoS).flatMap((k) =>
      parts.map((part) => 2 * k + part),
    );
    return Int32Array.from([...super.variables(), ...own]);
  }

  override whole(values: ArrayLike<number>) {
    const families = [
      ...this.families.map(({ keyword, count }) => [keyword, count] as const),
      ...blocksOf(this.factor).map((block) => [block.name, sizeOf(block)] as const),
    ];
    const parameters = families
      .flatMap(([family, count]) => range(count).map((index) => ({ family, index })))
      .map((label, k) => ({ ...label, value: [values[2 * k], values[2 * k + 1]] as const }));
    const state = { factor: this.factor, parameters };
    return { state, bytes: () => encodeFile([stateBatch(state)]) };
  }

  private read(path: string): FactoredState {
    const { run, families } = this;
    return withTable(run.userFolder(dirname(path)), basename(path), (table) => {
      const found = kindOf(table) === "state" ? readValue(table) : undefined;
      if (found?.kind !== "state")
        throw new InputError(
          table,
          "a parameter file of mVMC, or an Arrow table of the kind state",
          `one of the kind ${quote(kindOf(table) ?? "none")}`,
        );
      const { factor, parameters } = found.value;
      const sites = run.model.twoS.length;
      if (factor.shape[0] * factor.shape[1] !== sites)
        throw new InputError(table, `a factor on ${sites} sites`, `one on ${factor.shape.join("x")}`);
      const counts = new Map<string, { count: number }>();
      for (const { family } of parameters.slice(0, -networkSize(factor)))
        entry(counts, family, () => ({ count: 0 })).count++;
      const expected = families.flatMap(({ keyword, count }) => (count > 0 ? `${count} ${keyword}` : [])).join(", ");
      const present = [...counts].map(([family, { count }]) => `${count} ${family}`).join(", ");
      if (present !== expected)
        throw new InputError(
          table,
          `the parameters ${expected}`,
          present || "none",
          "Is it from a run with other index files?",
        );
      return found.value;
    });
  }

  private fresh({ factor: kind = "mps", bondDimension, shape: text }: FactorOptions): NetworkForm {
    const sites = this.run.model.twoS.length;
    if (bondDimension === undefined) throw new RequestError("--factor needs --bond-dimension.");
    if (kind === "tree" && text === undefined)
      this.run.warnings.include(
        "Without --shape, the tree takes the sites for a ring. On a plane, --shape gives it plaquettes.",
      );
    const shape = parseShape(text ?? `${sites}x1`, sites);
    return { kind, bondDimension, shape, period: kind === "mps" ? periodOf(this.form, shape) : sites };
  }

  private continued(
    stored: NetworkForm,
    { factor = stored.kind, bondDimension = stored.bondDimension, shape }: FactorOptions,
  ): NetworkForm {
    const sameShape = shape === undefined || parseShape(shape, this.run.model.twoS.length)[0] === stored.shape[0];
    if (factor === stored.kind && sameShape && !(bondDimension < stored.bondDimension))
      return { ...stored, bondDimension };
    throw new RequestError(
      `The given state has the factor ${stored.kind} of shape ${stored.shape.join("x")} and bond dimension ${stored.bondDimension}. Only its bond dimension can change, and only upwards.`,
    );
  }
}
