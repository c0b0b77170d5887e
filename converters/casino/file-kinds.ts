/** CASINO knows its files by their names. */
const KINDS = {
  orbitals: /^(g|sto|p|b)wfn\.data$/,
  correlation: /^correlation\.(data|out(\.\d+)?)$/,
  casl: /\.casl$/,
  pseudopotential: /^[a-z]{1,2}\d?_pp\.data$/,
  expval: /^expval\.data$/,
  history: /^(vmc|dmc)\.hist$/,
  walkers: /^config\.(in|out|backup)$/,
  /** Copied as they are. */
  opaque: /^(mpc|expot|awfn|dwfn)\.data$|^bwfn\.data\.b(in|1)$/,
};

export type CasinoFileKind = keyof typeof KINDS;

export const casinoFileKind = (name: string): CasinoFileKind | undefined =>
  (Object.keys(KINDS) as CasinoFileKind[]).find((kind) => KINDS[kind].test(name));

/** Whether the file changes a run just by being there. */
export const isPartOfWavefunction = (name: string): boolean =>
  /^(correlation\.data|(parameters|c?mdet)\.casl)$/.test(name) || casinoFileKind(name) === "pseudopotential";
