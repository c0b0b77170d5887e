import { InputError } from "../../src/errors.js";
import { hamiltonianTerms } from "../../src/lattice/model.js";
import { type NormalTerm, twoSzChange } from "../../src/lattice/normal-order.js";
import { type LatticeSpace, MAX_TWO_S, type Sector } from "../../src/lattice/space.js";
import type { ExpertFile } from "../expert/expert-files.js";
import { greenFiles } from "../expert/green-files.js";
import { settingsOf, type SettingValues } from "../expert/settings.js";
import { modelFiles } from "../expert/write-hamiltonian.js";
import type { LatticeRun } from "../lattice-run.js";
import { type Couplings, hopTerms } from "../standard/couplings.js";
import { greenList } from "../standard/green-lists.js";
import { Keywords } from "../standard/keywords.js";
import { SOLVER_KEYS } from "../standard/solver-keys.js";
import {
  describeModel,
  type ModelType,
  periodicityOf,
  readCouplings,
  readModelType,
  required,
  standardModel,
} from "../standard/standard-model.js";
import type { Folder } from "../text/folder.js";
import { type TextFile, textFile } from "../text/text-file.js";
import { CALC_TYPE, convertSz } from "./conventions.js";
import { readDrive } from "./standard-dynamics.js";
import { excitationFile } from "./standard-excitation.js";
import { standardLargeValue } from "./standard-large-value.js";
import { defaultSettings, settingsFiles } from "./write.js";

const { lanczos, mtpq, fulldiag, cg, evolution, ctpq } = CALC_TYPE;
// prettier-ignore
const METHODS = {
  lanczos, lanczosenergy: lanczos, cg, fulldiag, direct: fulldiag, alldiag: fulldiag, tpq: mtpq, ctpq,
  "time-evolution": evolution, timeevolution: evolution, te: evolution,
};
const RESTARTS = { none: 0, restart_out: 1, save: 1, restartsave: 2, restart: 2, restart_in: 3 };
const SPECTRUM_MODES = {
  none: 0,
  normal: 1,
  noiteration: 2,
  restart_out: 3,
  restart_in: 4,
  restartsave: 5,
  restart: 5,
};
const IN_OUT = { none: [0, 0], in: [1, 0], out: [0, 1], inout: [1, 1] };

function readSector(keywords: Keywords, { kind, grandCanonical }: ModelType): Sector {
  if (grandCanonical) return {};
  const twoSz = keywords.integer("2Sz");
  if (kind === "spin") return { twoSz: convertSz(kind, required(keywords, "2Sz", twoSz, "SpinGC leaves Sz free.")) };
  const electrons = required(keywords, "nelec", keywords.integer(["nelec", "ncond"], 0));
  return { electrons, twoSz: kind === "kondo" ? required(keywords, "2Sz", twoSz) : twoSz };
}

function readSolver(keywords: Keywords, space: LatticeSpace) {
  const defaults = defaultSettings(space);
  if (!keywords.has("method"))
    keywords.warnings.add(keywords.source, "there is no method, which HΦ needs. CG is assumed.");
  const CalcType = keywords.choice("method", METHODS) ?? cg;
  const CalcSpec = keywords.choice("CalcSpec", SPECTRUM_MODES) ?? 0;
  const vectors = keywords.choice("EigenVecIO", IN_OUT) ?? IN_OUT.none;
  const matrix = keywords.choice("HamIO", IN_OUT) ?? IN_OUT.none;
  const exct = keywords.integer("exct", 1) ?? defaults.exct;
  keywords.integer("FlgTemp");
  return {
    ...defaults,
    CalcType,
    ReStart: keywords.choice("Restart", RESTARTS) ?? 0,
    CalcSpec,
    CalcEigenVec: keywords.text("method")?.toLowerCase() === "lanczosenergy" ? 1 : 0,
    InitialVecType:
      keywords.choice("InitialVecType", { c: 0, r: 1 }) ?? (CalcType === mtpq || CalcType === ctpq ? -1 : 0),
    InputEigenVec: CalcType === evolution ? 1 : vectors[0],
    OutputEigenVec: vectors[1],
    InputHam: matrix[0],
    OutputHam: matrix[1],
    OutputExVec: keywords.choice("OutputExcitedVec", { none: 0, out: 1 }) ?? 0,
    NGPU: keywords.integer("NGPU", 0),
    ScaLAPACK: keywords.integer("Scalapack", 0),
    Lanczos_max: keywords.integer("Lanczos_max", 1) ?? (CalcType === evolution ? 1000 : defaults.Lanczos_max),
    initial_iv: keywords.integer("initial_iv") ?? defaults.initial_iv,
    nvec: keywords.integer("nvec", 1),
    exct,
    LanczosEps: keywords.integer("LanczosEps") ?? defaults.LanczosEps,
    LanczosTarget: Math.max(keywords.integer("LanczosTarget") ?? defaults.LanczosTarget, exct),
    NumAve: keywords.integer("NumAve", 1) ?? defaults.NumAve,
    ExpecInterval: keywords.integer("ExpecInterval", 1) ?? defaults.ExpecInterval,
    NOmega: keywords.integer("NOmega", 1) ?? 200,
    ExpandCoef: keywords.integer("ExpandCoef", 1) ?? (CalcType === evolution ? 10 : undefined),
  } satisfies SettingValues;
}

/** The settings whose defaults follow from the size of the couplings. */
function readEnergyScales(keywords: Keywords): (couplings: Couplings, withHopping: boolean) => SettingValues {
  const [given, min, max, origin, im] = ["LargeValue", "OmegaMin", "OmegaMax", "OmegaOrg", "OmegaIm"].map((key) =>
    keywords.real(key),
  );
  return (couplings, withHopping) => {
    const LargeValue = given ?? standardLargeValue(couplings, withHopping);
    const [width, broadening] = [LargeValue * couplings.twoS.length, im ?? 0.01 * Math.trunc(LargeValue)];
    return {
      LargeValue,
      OmegaMax: [max ?? width, broadening],
      OmegaMin: [min ?? -width, broadening],
      OmegaOrg: [origin ?? 0, 0],
    };
  };
}

export function readHphiStandard(folder: Folder, main: TextFile): LatticeRun {
  const keywords = new Keywords(main, "hphi");
  const type = readModelType(keywords);
  const spin = type.kind === "hubbard" ? 1 : (keywords.integer("2S", 1, MAX_TWO_S) ?? 1);
  if (type.kind === "kondo" && spin > 1)
    throw new InputError(keywords.at("2S"), "local spins ½, as HΦ needs", `2S = ${spin}`);
  const prefix = keywords.text("CDataFileHead") ?? "zvo";
  const couplings = readCouplings(keywords, folder, prefix, type.kind, spin);
  const space = { twoS: couplings.twoS, sector: readSector(keywords, type) };
  const solver = { CDataFileHead: prefix, ...readSolver(keywords, space) };
  const energyScales = readEnergyScales(keywords);
  const greenRequests = greenList(couplings);
  const excitation = excitationFile(couplings);
  const drive = solver.CalcType === evolution ? readDrive(couplings) : undefined;
  keywords.ignore(SOLVER_KEYS.hphi, "has no effect with this method.");
  keywords.ignore(SOLVER_KEYS.mvmc, "is a setting of mVMC and has no effect here; HΦ would stop.");
  keywords.finish(describeModel(couplings));
  const model = standardModel(keywords, space, [...hopTerms(couplings.hops), ...couplings.terms]);

  const raisesTwoSpins = (term: NormalTerm) => twoSzChange(space.twoS, term) === 4;
  if (
    solver.CalcType === fulldiag &&
    type.kind === "spin" &&
    spin === 1 &&
    hamiltonianTerms(model).some(raisesTwoSpins)
  ) {
    keywords.warnings.add(
      keywords.at("method"),
      "HΦ's FullDiag would silently ignore PairLift, which carries Jx − Jy. It is applied here.",
    );
  }

  // A laser takes over all hopping.
  const fixedModel = () => (drive?.keyword === "TEOneBody" ? standardModel(keywords, space, couplings.terms) : model);
  const allSettings = () => settingsOf(main, { ...solver, ...energyScales(couplings, drive?.keyword !== "TEOneBody") });
  const startVector = `${prefix}_eigenvec_0`;
  const excitations = () => {
    const { keyword, content = "" } = excitation();
    return [{ keyword, text: textFile(`${main.file} (its ${keyword})`, content) }];
  };
  const expertFiles = () => {
    const fixed = fixedModel();
    const files: ExpertFile[] = [
      ...settingsFiles(allSettings()),
      ...modelFiles(fixed, "hphi"),
      ...greenFiles(greenRequests()),
    ];
    if (solver.CalcSpec > 0) files.push(excitation());
    if (drive) files.push(drive.file(solver.Lanczos_max));
    if (solver.CalcSpec > 0 || drive) files.push({ keyword: "SpectrumVec", name: startVector });
    return { files };
  };
  return {
    format: "hphi",
    mode: "standard",
    file: main.file,
    model,
    periodicity: periodicityOf(couplings),
    settings: settingsOf(main, solver),
    warnings: keywords.warnings,
    unread: solver.InputHam
      ? [`${main.file}: HamIO takes the Hamiltonian from a matrix file, which only run and check read, for FullDiag.`]
      : [],
    drives: drive ? [drive.keyword] : [],
    dynamics: drive && {
      schedule: () => drive.schedule(fixedModel()),
      before: () => model,
      times: () => drive.times(solver.Lanczos_max),
    },
    methodInput: { settings: allSettings, startVector, excitations },
    greenRequests,
    expertFiles,
  };
}
