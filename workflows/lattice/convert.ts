import { type ExpertFiles, folderContents, MAIN_INPUT } from "../../converters/expert/expert-files.js";
import { hphiTwoSz, wantsSpectrum } from "../../converters/hphi/conventions.js";
import { CODE_NAME, type GreenRequests, type LatticeFormat, type LatticeRun } from "../../converters/lattice-run.js";
import { FAMILY_VALUE_KEYWORDS } from "../../converters/mvmc/conventions.js";
import { formatRecord } from "../../converters/mvmc/parameter-files.js";
import type { Content } from "../../converters/text/text-file.js";
import { LossError } from "../../src/errors.js";
import type { LatticeModel } from "../../src/lattice/model.js";
import { spaceKind } from "../../src/lattice/space.js";
import { Task } from "../../src/task.js";
import { TARGETS } from "./targets.js";
import type { LoadedRun } from "../load.js";
import type { Converted, ConvertOptions } from "../convert.js";

const PARAMETER_FILE = "zqp_opt.dat";

class Converter {
  readonly losses: string[] = [];
  readonly warnings: string[] = [];
  /** Files that the namelist does not name. */
  readonly extras = new Map<string, Content>();
  private readonly task: Task;

  constructor(
    private readonly to: LatticeFormat,
    private readonly options: ConvertOptions,
  ) {
    this.task = new Task(options);
  }

  async fromModel(model: LatticeModel, green: GreenRequests): Promise<ExpertFiles> {
    const target = TARGETS[this.to];
    const fitted = target.fit(model, this.losses);
    if (this.losses.length > 0 && !this.options.allowLoss) throw new LossError(this.losses);
    const { twoSz } = fitted.sector;
    if (spaceKind(fitted) === "spin" && twoSz) {
      this.warnings.push(
        `In spin models HΦ counts 2Sz with spin index 0 as down, so its 2Sz = ${hphiTwoSz(fitted) ?? ""} ` +
          `is 2Sz = ${twoSz} in mVMC and qmcbridge. Spin indices keep their meaning.`,
      );
    }
    return { files: await target.files(fitted, green, this.warnings, this.task) };
  }

  async fromRun(run: LoadedRun): Promise<ExpertFiles> {
    let files = run.format === this.to ? this.rewrite(run) : await this.translate(run);
    if (this.options.parameters !== undefined && this.to === "mvmc") files = await this.withParameters(run, files);
    this.warnings.unshift(...run.warnings.list());
    return files;
  }

  /** mVMC would prefer the namelist's In… files to the parameter file, so they are left out. */
  private async withParameters(run: LoadedRun, expert: ExpertFiles): Promise<ExpertFiles> {
    const { TrialState } = await import("../mvmc/trial-state.js");
    const values = new TrialState(run).values(this.options);
    this.extras.set(PARAMETER_FILE, formatRecord([0, 0, 0, 0, ...values]));
    this.warnings.push(`mVMC reads the parameters only if it is told to: vmc.out ${MAIN_INPUT} ${PARAMETER_FILE}`);
    return { ...expert, files: expert.files.filter(({ keyword }) => !FAMILY_VALUE_KEYWORDS.includes(keyword)) };
  }

  private rewrite(run: LatticeRun): ExpertFiles {
    const expert = run.expertFiles();
    this.warnings.push(...run.unread);
    const { settings } = run;
    if (run.format === "hphi" && (settings.integer("InputEigenVec") || wantsSpectrum(settings))) {
      this.warnings.push(
        "This run starts from the eigenvector of an earlier one: copy it into output/ of the new folder.",
      );
    }
    return expert;
  }

  private translate(run: LatticeRun): Promise<ExpertFiles> {
    this.losses.push(...run.unread);
    if (run.drives.length > 0) {
      this.losses.push(
        `${CODE_NAME[this.to]} has no time-dependent terms, so ${run.drives.join(" and ")} are dropped.`,
      );
    }
    this.warnings.push(
      run.format === "mvmc"
        ? "The trial wavefunction, its projections and the sampling settings are dropped. HΦ is asked for the ground state by CG."
        : "HΦ's solver and spectrum settings are dropped. mVMC is asked to optimise a default wavefunction.",
    );
    return this.fromModel(run.model, run.greenRequests());
  }
}

/** An Expert-mode folder, whose main input is `namelist.def`. */
export async function convertLattice(
  input: LoadedRun | LatticeModel,
  to: LatticeFormat,
  options: ConvertOptions,
): Promise<Converted> {
  const converter = new Converter(to, options);
  const contents = folderContents(await ("twoS" in input ? converter.fromModel(input, []) : converter.fromRun(input)));
  const { losses, warnings, extras } = converter;
  if (options.parameters !== undefined && extras.size === 0)
    warnings.push("--parameters has no effect on this conversion.");
  return { files: new Map([...contents, ...extras]), losses, warnings };
}
