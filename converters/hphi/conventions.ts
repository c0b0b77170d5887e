import { type LatticeSpace, type SpaceKind, spaceKind } from "../../src/lattice/space.js";
import { exchanged, type Measurability } from "../expert/green-files.js";
import type { Settings } from "../expert/settings.js";
import { words } from "../text/text-file.js";

export const CALC_TYPE = { lanczos: 0, mtpq: 1, fulldiag: 2, cg: 3, evolution: 4, ctpq: 5 } as const;

/** CalcModel is the position here, plus 3 if grand canonical. */
export const CALC_MODELS: readonly SpaceKind[] = ["hubbard", "spin", "kondo"];

export const CALCMOD_KEYS = words(`CalcType CalcModel FlgFiniteTemperature OutputMode CalcEigenVec InitialVecType
  OutputEigenVec InputEigenVec OutputHam InputHam OutputExcitedVec OutputExVec CalcSpec CalcSpectrum ReStart NGPU
  ScaLAPACK`);

export const MODPARA_KEYS = words(`Nsite Nup Ndown 2Sz Ncond Lanczos_max initial_iv nvec exct LanczosEps LanczosTarget
  LargeValue NumAve TimeSlice ExpandCoef OutputInterval ExpecInterval Tinit CalcHS OmegaMax OmegaMin OmegaIm OmegaOrg
  NOmega TargetTPQRand PreCG`);

export const DRIVE_KEYWORDS = ["TEOneBody", "TETwoBody", "Laser"];

export const EXCITATION_KEYWORDS = ["SingleExcitation", "PairExcitation"];

export const NAMELIST_KEYWORDS = [
  ...words(`CalcMod ModPara LocSpin Trans CoulombIntra CoulombInter Hund PairHop Exchange InterAll PairLift Ising
    OneBodyG TwoBodyG ThreeBodyG FourBodyG SixBodyG Boost SingleExcitation PairExcitation SpectrumVec`),
  ...DRIVE_KEYWORDS,
];

/**
 * Converts Sz between HΦ's counting and ours, in either direction. HΦ builds a spin model's Hamiltonian with index 0
 * up, as we do, but its `2Sz` and its printed Sz count index 0 as down.
 */
export const convertSz = (kind: SpaceKind, value: number): number => (kind === "spin" ? 0 - value : value);

export function hphiTwoSz(space: LatticeSpace): number | undefined {
  const { twoSz } = space.sector;
  return twoSz === undefined ? undefined : convertSz(spaceKind(space), twoSz);
}

export const outputPrefix = (settings: Settings): string => settings.text("CDataFileHead") ?? "zvo";

export const spectrumMode = (settings: Settings): number =>
  settings.integer("CalcSpec", 0, 5) ?? settings.integer("CalcSpectrum", 0, 5) ?? 0;

export const wantsSpectrum = (settings: Settings): boolean => spectrumMode(settings) > 0;

/** In spin models, HΦ needs the two operators of each c†c pair on one site. */
export function measurability(space: LatticeSpace): Measurability {
  const onSite = (indices: readonly number[]) => indices.every((site, at) => at % 4 !== 0 || site === indices[at + 2]);
  return (indices) => {
    if (spaceKind(space) !== "spin" || onSite(indices)) return "as written";
    return indices.length === 8 && onSite(exchanged(indices))
      ? "exchanged"
      : { dropped: "move a spin, and so vanish," };
  };
}
