/** An mVMC run's wavefunction, with values for its parameters. */
import { basename, dirname } from "node:path";
import { isArrow } from "../../converters/arrow/recognise.js";
import type { FactoredState } from "../../converters/arrow/state.js";
import { FAMILY_KINDS, type Family, familyFile, parameterCount, readFamilies } from "../../converters/mvmc/families.js";
import { parametersIn, parseFamilyValues, parseParameterFile } from "../../converters/mvmc/parameter-files.js";
import { freeVariables, hasPhase, placesOf, randomStart } from "../../converters/mvmc/parameters.js";
import { runsComplex, type WavefunctionForm, wavefunctionForm } from "../../converters/mvmc/wavefunction.js";
import { textFile } from "../../converters/text/text-file.js";
import type { Complex } from "../../src/complex.js";
import { InputError, RequestError } from "../../src/errors.js";
import type { LatticeSystem } from "../../src/montecarlo/lattice/lattice-walker.js";
import { type LatticeObservables, NO_OBSERVABLES } from "../../src/montecarlo/lattice/observables.js";
import type { Random } from "../../src/random.js";
import { type LoadedRun, wholeModel } from "../load.js";

export interface ParameterOptions {
  /** A file in the layout of zqp_opt.dat, or the values in its order. For a run in memory, the name of one of its files. Or the state.arrow of an optimisation with a factor. */
  readonly parameters?: string | readonly Complex[];
}

export interface ValueRules {
  /** Whether the namelist's In… files override `parameters`, as they do in mVMC. */
  readonly asMvmc?: boolean;
  /** Makes up what is not given. Without it, the pair and RBM parameters must be given. */
  readonly random?: Random;
}

export class TrialState {
  readonly families: readonly Family[];
  form: WavefunctionForm;

  constructor(readonly run: LoadedRun) {
    if (run.format !== "mvmc") {
      throw new RequestError(
        `${run.file} is an HΦ input, which has no trial wavefunction. Convert it to mVMC, and optimise that.`,
      );
    }
    this.families = readFamilies(run);
    this.form = wavefunctionForm(run, this.families);
  }

  /** As (re, im) pairs. */
  values({ parameters }: ParameterOptions, { asMvmc = false, random }: ValueRules = {}): Float64Array {
    const { run, families } = this;
    const given = parameters === undefined ? undefined : this.given(parameters);
    const values = given ?? (random ? randomStart(families, random) : new Float64Array(2 * parameterCount(families)));
    for (const { keyword } of FAMILY_KINDS) {
      const family = families.find((candidate) => candidate.keyword === keyword);
      const file = familyFile(run, keyword, "In");
      if (!file) {
        if (given || random || !family || !hasPhase(family)) continue;
        throw new RequestError(
          `The ${keyword} parameters have no values. Name a file such as output/zqp_opt.dat with --parameters.`,
        );
      }
      if (!family) run.warnings.add(file, `it is ignored, because the run has no ${keyword} parameters.`);
      else if (given && !asMvmc)
        run.warnings.add(file, "it is ignored, because the parameters are given. mVMC would prefer it to them.");
      else {
        if (given) run.warnings.add(file, "its values replace those of the given parameters, as in mVMC.");
        values.set(parseFamilyValues(file, family, run.warnings), 2 * family.first);
      }
    }
    this.noteImaginaryParts(values);
    return values;
  }

  system(
    values: Float64Array,
    { observables = NO_OBSERVABLES, optimizing = false, exchanges = true }: SystemOptions = {},
  ): LatticeSystem {
    const { families, form } = this;
    const complex =
      families.some((family) => hasPhase(family) && hasImaginaryPart(family, values)) ||
      values.some((value, at) => at % 2 === 1 && at > 2 * (form.network?.first ?? Infinity) && value !== 0) ||
      form.pairs.translations.some(({ weight }) => weight[1] !== 0) ||
      (optimizing && this.variables().some((variable) => variable % 2 === 1));
    return { kind: "lattice", model: wholeModel(this.run), wavefunction: { ...form, complex }, observables, exchanges };
  }

  /** What an optimisation varies. */
  variables(): Int32Array {
    return freeVariables(this.families);
  }

  /** Only a state that mVMC's files cannot hold has this: the state with these values, and its Arrow file. */
  whole?(values: ArrayLike<number>): { readonly state: FactoredState; bytes(): Uint8Array };

  /** Whether the input asks for spin exchanges among the moves. */
  get inputExchanges(): boolean {
    return (this.run.settings.integer("NExUpdatePath", 0, 3) ?? 0) > 0;
  }

  private given(parameters: string | readonly Complex[]): Float64Array {
    const { run, families } = this;
    const count = parameterCount(families);
    if (typeof parameters !== "string") {
      const values = Float64Array.from(parameters.flat());
      if (parameters.length === count && values.length === 2 * parameters.length && values.every(Number.isFinite))
        return values;
      throw new RequestError(
        `The parameters must be ${count} finite [re, im] pairs; there are ${parameters.length} entries.`,
      );
    }
    const [folder, name] = [run.userFolder(dirname(parameters)), basename(parameters)];
    const content = folder.read(name);
    if (content instanceof Uint8Array && isArrow(content)) {
      const advice =
        "mVMC has no tensor networks, so only energy, sample, local-energy, optimize and evolve take such a state.";
      throw new InputError({ file: parameters }, "a parameter file of mVMC", "an Arrow table", advice);
    }
    if (content === undefined)
      throw new InputError({ file: parameters }, `a file of ${count} parameters`, "no such file, and so 0 parameters");
    return parametersIn(parseParameterFile(textFile(folder.path(name), content), families, run.warnings));
  }

  private noteImaginaryParts(values: Float64Array): void {
    const { run, families } = this;
    for (const family of families.filter((candidate) => hasImaginaryPart(candidate, values))) {
      if (!hasPhase(family))
        run.warnings.add(run, `the imaginary parts of the ${family.keyword} parameters have no effect, as in mVMC.`);
      else if (!runsComplex(families)) {
        run.warnings.add(
          run,
          "every ComplexType is 0, so mVMC would drop the imaginary parts of the parameters. They are kept here.",
        );
      }
    }
  }
}

interface SystemOptions {
  readonly observables?: LatticeObservables;
  /** Whether imaginary parts may yet appear. */
  readonly optimizing?: boolean;
  readonly exchanges?: boolean;
}

const hasImaginaryPart = (family: Family, values: Float64Array) =>
  placesOf(family).some((k) => values[2 * k + 1] !== 0);
