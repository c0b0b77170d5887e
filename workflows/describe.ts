/** Results as rows of text, for the terminal and for pages. */
import type { TableInspection } from "./arrow/inspect.js";
import type { IntegralInspection } from "./fcidump/inspect.js";
import type { Inspection, LatticeInspection } from "./inspect.js";
import type { MoleculeInspection } from "./molecule/inspect.js";
import { formatCount } from "./numbers.js";

/** Rows with their columns aligned. Control characters of users' text would act on a terminal, and are replaced. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, column) => (widths[column] = Math.max(widths.at(column) ?? 0, cell.length)));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.replace(/\p{Cc}/gu, "\ufffd").padEnd(widths[column]))
      .join("  ")
      .trimEnd(),
  );
}

function describeLattice({
  format,
  mode,
  file,
  model,
  sites,
  localSpins,
  twoS,
  sector,
  dimension,
  complex,
  terms,
  parameters = {},
}: LatticeInspection) {
  const hphiSign = format === "hphi" && model === "spin" && sector.twoSz ? ` (${-sector.twoSz} as HΦ counts it)` : "";
  return [
    ["input", `${file} (${format}, ${mode} mode)`],
    ["model", model],
    ["sites", `${sites}${localSpins > 0 ? `, ${localSpins} of them local spins with 2S = ${twoS.join(", ")}` : ""}`],
    ...(model === "spin" ? [] : [["electrons", String(sector.electrons ?? "free")]]),
    ["2Sz", `${sector.twoSz ?? "free"}${hphiSign}`],
    ["dimension", formatCount(dimension)],
    ["terms", `${terms.oneBody} one-body, ${terms.twoBody} two-body, ${complex ? "complex" : "real"}`],
    ...Object.entries(parameters).map(([family, count]) => [family, `${count} parameters`]),
  ];
}

function describeMolecule({
  format,
  file,
  periodic,
  atoms = [],
  electrons,
  wavefunction = [],
  files,
}: MoleculeInspection) {
  return [
    ["input", `${file} (${format}${periodic ? ", periodic" : ""})`],
    ...atoms.map(({ element, charge, position, pseudopotential }) => [
      pseudopotential ? `${element} (pseudo-atom, charge ${charge})` : element,
      `${position.map((x) => x.toFixed(6).padStart(11)).join(" ")} bohr`,
    ]),
    ...(electrons
      ? [
          ["electrons", `${electrons.up} up, ${electrons.down} down`],
          ["wavefunction", wavefunction.join(", ")],
        ]
      : []),
    ...Object.entries(files).map(([name, summary]) => [
      name,
      Object.entries(summary)
        .map((pair) => pair.join(" "))
        .join("; "),
    ]),
  ];
}

function describeIntegrals(result: IntegralInspection) {
  const { file, orbitals, sector, dimension, coreEnergy, integrals, orbitalSymmetries, stateSymmetry } = result;
  return [
    ["input", `${file} (fcidump)`],
    ["orbitals", String(orbitals)],
    ["electrons", String(sector.electrons)],
    ["2Sz", String(sector.twoSz)],
    ["dimension", formatCount(dimension)],
    ["core energy", `${coreEnergy} hartree`],
    [
      "integrals",
      `${integrals.oneElectron} one-electron, ${integrals.twoElectron} two-electron, ${integrals.repeated} repeated lines`,
    ],
    ...(orbitalSymmetries ? [["ORBSYM", orbitalSymmetries.join(" ")]] : []),
    ...(stateSymmetry === undefined ? [] : [["ISYM", String(stateSymmetry)]]),
  ];
}

function describeTable({ file, kind, rows, columns }: TableInspection) {
  return [["table", `${file} (arrow${kind ? `, ${kind}` : ""})`], ["rows", String(rows)], ...Object.entries(columns)];
}

export function inspectionRows(result: Inspection): string[][] {
  if ("rows" in result) return describeTable(result);
  if (result.format === "fcidump") return describeIntegrals(result);
  if (result.format !== "arrow") return "sites" in result ? describeLattice(result) : describeMolecule(result);
  const original = { ...result, format: result.originalFormat } as Inspection;
  return [["stored as", "arrow"], ...inspectionRows(original)];
}
