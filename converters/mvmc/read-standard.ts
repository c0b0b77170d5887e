import type { ExpertFile } from "../expert/expert-files.js";
import { isComplex } from "../../src/lattice/model.js";
import type { LatticeSpace } from "../../src/lattice/space.js";
import { greenFiles } from "../expert/green-files.js";
import { settingsOf } from "../expert/settings.js";
import { modelFiles } from "../expert/write-hamiltonian.js";
import type { LatticeRun } from "../lattice-run.js";
import { hopTerms } from "../standard/couplings.js";
import { greenList } from "../standard/green-lists.js";
import { Keywords } from "../standard/keywords.js";
import { SOLVER_KEYS } from "../standard/solver-keys.js";
import {
  describeModel,
  periodicityOf,
  readCouplings,
  readModelType,
  required,
  standardModel,
} from "../standard/standard-model.js";
import type { Folder } from "../text/folder.js";
import { type TextFile, textFile } from "../text/text-file.js";
import { defaultSettings, DROPS_IMAGINARY_PARTS, notePairing } from "./conventions.js";
import { StandardWavefunction } from "./standard-wavefunction.js";
import { modParaFile } from "./write.js";

function readSettings(keywords: Keywords, space: LatticeSpace) {
  const settings: Record<string, number | undefined> = defaultSettings(space);
  for (const key of SOLVER_KEYS.mvmc.filter((candidate) => settings[candidate] !== undefined)) {
    settings[key] = (key.startsWith("DSR") ? keywords.real(key) : keywords.integer(key)) ?? settings[key];
  }
  if (!keywords.has("NSROptItrSmp")) settings.NSROptItrSmp = Math.trunc((settings.NSROptItrStep ?? 0) / 10);
  return settings;
}

export function readMvmcStandard(folder: Folder, main: TextFile): LatticeRun {
  const keywords = new Keywords(main, "mvmc");
  const { kind, grandCanonical } = readModelType(keywords);
  const heads = {
    CDataFileHead: keywords.text("CDataFileHead") ?? "zvo",
    CParaFileHead: keywords.text("CParaFileHead"),
  };
  keywords.integer("2S", 1, 1);
  const couplings = readCouplings(keywords, folder, heads.CDataFileHead, kind, 1);
  // "GC" frees only Sz here: the number of electrons stays fixed.
  const electrons = kind === "spin" ? undefined : required(keywords, "ncond", keywords.integer(["ncond", "nelec"], 0));
  const twoSz = grandCanonical ? undefined : (keywords.integer("2Sz") ?? 0);
  const space = { twoS: couplings.twoS, sector: { electrons, twoSz } };
  const values = readSettings(keywords, space);
  const complex = (keywords.integer("ComplexType", 0, 1) ?? Number(twoSz !== 0)) === 1;
  const wavefunction = new StandardWavefunction(couplings);
  const greenRequests = greenList(couplings);
  keywords.ignore(SOLVER_KEYS.mvmc, "has no effect in this sector.");
  keywords.ignore(SOLVER_KEYS.hphi, "is a setting of HΦ and has no effect here; mVMC would stop.");
  keywords.finish(describeModel(couplings));

  const model = standardModel(keywords, space, [...hopTerms(couplings.hops), ...couplings.terms]);
  const { warnings } = keywords;
  if (isComplex(model) && !complex) warnings.add(keywords.at("ComplexType"), DROPS_IMAGINARY_PARTS);
  notePairing(space, keywords.at("ncond"), warnings);
  const settings = settingsOf(main, { ...heads, ...values });
  let indexFiles: ExpertFile[] | undefined;
  const wavefunctionFiles = () => (indexFiles ??= wavefunction.files(values.NMPTrans ?? 1, twoSz !== 0, complex));
  const wavefunctionFile = (keyword: string) => {
    const { name = "", content } = wavefunctionFiles().find((file) => file.keyword === keyword) ?? {};
    return content === undefined ? undefined : textFile(`${main.file} (its ${name})`, content);
  };
  const expertFiles = () => ({
    files: [
      modParaFile(settings),
      ...modelFiles(model, "mvmc"),
      ...greenFiles(greenRequests()),
      ...wavefunctionFiles(),
    ],
  });
  return {
    format: "mvmc",
    mode: "standard",
    file: main.file,
    model,
    periodicity: periodicityOf(couplings),
    settings,
    warnings,
    unread: [],
    drives: [],
    greenRequests,
    expertFiles,
    wavefunctionFile,
  };
}
