import { InputError } from "../../src/errors.js";
import {
  hasHighSpin,
  type LatticeSpace,
  localSpinCount,
  MAX_SITES,
  MAX_TWO_S,
  type Sector,
  spaceKind,
} from "../../src/lattice/space.js";
import { requireStates } from "../expert/assemble.js";
import { ExpertReader, type ParsedRow, type RowReview } from "../expert/expert-reader.js";
import { keyValues, parseModPara, Settings } from "../expert/settings.js";
import { toRow } from "../expert/table.js";
import type { LatticeRun } from "../lattice-run.js";
import type { Folder } from "../text/folder.js";
import type { TextFile, Warnings } from "../text/text-file.js";
import {
  CALC_MODELS,
  CALC_TYPE,
  CALCMOD_KEYS,
  convertSz,
  DRIVE_KEYWORDS,
  EXCITATION_KEYWORDS,
  MODPARA_KEYS,
  NAMELIST_KEYWORDS,
} from "./conventions.js";
import { expertDynamics } from "./expert-dynamics.js";

const SECTOR_KEYS = ["2Sz", "Ncond", "Nup", "Ndown"];

function readSector(settings: Settings, twoS: Uint8Array, grandCanonical: boolean, warnings: Warnings): Sector {
  if (grandCanonical) {
    for (const key of SECTOR_KEYS.filter((candidate) => settings.get(candidate))) {
      warnings.add(settings.at(key), `${key} has no effect in a grand-canonical model, here or in HΦ.`);
    }
    return {};
  }
  const kind = spaceKind({ twoS });
  let [electrons, twoSz] = [settings.integer("Ncond", 0), settings.integer("2Sz")];
  if (settings.get("Nup") || settings.get("Ndown")) {
    const [up, down] = [settings.required("Nup", 0), settings.required("Ndown", 0)];
    const conduction = up + down - localSpinCount({ twoS });
    if ((twoSz ?? up - down) !== up - down || (electrons ?? conduction) !== conduction) {
      throw new InputError(settings.at("Nup"), "Nup and Ndown to agree with 2Sz and Ncond", `${up} and ${down}`);
    }
    if (kind === "spin" && (conduction !== 0 || hasHighSpin({ twoS }))) {
      throw new InputError(
        settings.at("Nup"),
        `Nup + Ndown to count ${twoS.length} spins ½`,
        String(up + down),
        "Give 2Sz.",
      );
    }
    [electrons, twoSz] = [conduction, up - down];
  }
  if (kind !== "hubbard") twoSz ??= settings.required("2Sz");
  if (kind !== "spin") return { electrons: electrons ?? settings.required("Ncond"), twoSz };
  if (electrons) throw new InputError(settings.at("Ncond"), "no Ncond in a spin model", String(electrons));
  return { twoSz: convertSz(kind, twoSz ?? 0) };
}

/** Why HΦ would reject or misread an InterAll row, if it would. */
function interAllDefect(space: LatticeSpace, { indices }: ParsedRow, listed: ReadonlySet<string>): string | undefined {
  const [i, s, j, t, k, u, l, v] = indices;
  const kind = spaceKind(space);
  const isDiagonal = i === j && s === t && k === l && u === v;
  const pairwise = [j, t, i, s, l, v, k, u].join();
  const reversed = [l, v, k, u, j, t, i, s].join();
  if (kind === "hubbard" && s !== t && s === v && t === u) {
    return listed.has(pairwise) || reversed === indices.join()
      ? undefined
      : "HΦ would reject this spin-flip row unless its partner is written j i l k.";
  }
  if (kind !== "hubbard" && [0, 2, 4, 6].some((at) => space.twoS[indices[at]] > 0 && indices[at] !== indices[at ^ 2])) {
    return "HΦ would reject this row, because the two operators of a local spin are not side by side.";
  }
  if (space.twoS[i] > 0 && i === k && !isDiagonal && reversed !== indices.join()) {
    return "HΦ would misread this product of two operators on one spin.";
  }
  if (kind === "kondo" && s !== t && s === v && t === u && j === k) {
    return "HΦ would reorder this row, and lose the one-body term that this makes.";
  }
  if (space.sector.twoSz !== undefined && s - t + u - v !== 0)
    return "HΦ would reject this row, because its indices change Sz.";
  if (isDiagonal || listed.has(reversed) || (kind !== "hubbard" && listed.has(pairwise))) return undefined;
  return "HΦ would reject this row, because its partner is not written l k j i.";
}

function reviewFor(space: LatticeSpace, method: number): RowReview {
  return (keyword, rows, mishandled) => {
    if (rows.length === 0) return;
    if (hasHighSpin(space) && keyword !== "Trans" && keyword !== "InterAll") {
      throw new InputError(rows[0].row, "only Trans and InterAll with spins above ½", keyword);
    }
    const kind = spaceKind(space);
    if (keyword === "PairLift" && kind !== "spin") mishandled(rows[0].row, "HΦ would reject PairLift outside SpinGC.");
    if (keyword === "PairLift" && method === CALC_TYPE.fulldiag)
      mishandled(rows[0].row, "HΦ's FullDiag would silently ignore PairLift.");
    if (keyword === "PairHop" && kind === "spin") mishandled(rows[0].row, "HΦ would reject PairHop in a spin model.");
    if (keyword !== "InterAll") return;
    const listed = new Set(rows.map(({ indices }) => indices.join()));
    for (const parsed of rows) {
      const defect = interAllDefect(space, parsed, listed);
      if (defect) mishandled(parsed.row, defect);
    }
  };
}

export function readHphiExpert(folder: Folder, main: TextFile): LatticeRun {
  const reader = new ExpertReader(folder, main, "hphi", NAMELIST_KEYWORDS);
  const { warnings } = reader;
  const [calcmod, modpara] = [reader.settingsFile("CalcMod"), reader.settingsFile("ModPara")];
  const calculation = new Settings(calcmod, keyValues(calcmod.lines.map(toRow), CALCMOD_KEYS, "hphi", warnings));
  const method = calculation.required("CalcType", 0, 5);
  const calcModel = calculation.required("CalcModel", 0, 5);
  const settings = new Settings(modpara, [
    ...calculation.all,
    ...parseModPara(modpara, MODPARA_KEYS, "hphi", warnings),
  ]);

  const twoS = reader.localSpins(settings.required("Nsite", 1, MAX_SITES), MAX_TWO_S);
  const [declared, kind] = [CALC_MODELS[calcModel % 3], spaceKind({ twoS })];
  if (kind !== declared || (kind === "kondo" && hasHighSpin({ twoS }))) {
    const found = kind === declared ? "local spins above ½" : `the sites of a ${kind} model`;
    throw new InputError(settings.at("CalcModel"), `a LocSpin file that fits the ${declared} model`, found);
  }
  const space = { twoS, sector: readSector(settings, twoS, calcModel >= 3, warnings) };
  requireStates(space, settings.at(SECTOR_KEYS.find((key) => settings.get(key)) ?? ""));

  if (reader.entry("Boost")) reader.unread.push(`${main.file}: the couplings in the Boost file are not read.`);
  if (settings.integer("InputHam"))
    reader.unread.push(
      `${calcmod.file}: InputHam takes the Hamiltonian from a matrix file, which only run and check read, for FullDiag.`,
    );
  const drives = method === CALC_TYPE.evolution ? DRIVE_KEYWORDS.filter((keyword) => reader.entry(keyword)) : [];
  const run = reader.finish(reader.hamiltonian(space, reviewFor(space, method)), settings, drives);
  const methodInput = {
    settings: () => settings,
    startVector: reader.entry("SpectrumVec")?.name,
    excitations: () =>
      EXCITATION_KEYWORDS.filter((keyword) => reader.entry(keyword)).map((keyword) => ({
        keyword,
        text: reader.text(keyword),
      })),
  };
  return { ...run, methodInput, dynamics: expertDynamics(reader, run) };
}
