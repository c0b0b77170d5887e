import type { TableInspection } from "../workflows/arrow/inspect.js";
import type { IntegralInspection } from "../workflows/fcidump/inspect.js";
import type { Inspection, LatticeInspection } from "../workflows/inspect.js";
import type { MoleculeInspection } from "../workflows/molecule/inspect.js";
import type { ReadOptions } from "../workflows/load.js";
import { action, type Command, runCommand } from "./command.js";
import { table } from "./print.js";

function describe({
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
  return table([
    ["input", `${file} (${format}, ${mode} mode)`],
    ["model", model],
    ["sites", `${sites}${localSpins > 0 ? `, ${localSpins} of them local spins with 2S = ${twoS.join(", ")}` : ""}`],
    ...(model === "spin" ? [] : [["electrons", String(sector.electrons ?? "free")]]),
    ["2Sz", `${sector.twoSz ?? "free"}${hphiSign}`],
    ["dimension", String(dimension)],
    ["terms", `${terms.oneBody} one-body, ${terms.twoBody} two-body, ${complex ? "complex" : "real"}`],
    ...Object.entries(parameters).map(([family, count]) => [family, `${count} parameters`]),
  ]);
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
  return table([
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
  ]);
}

function describeIntegrals(result: IntegralInspection) {
  const { file, orbitals, sector, dimension, coreEnergy, integrals, orbitalSymmetries, stateSymmetry } = result;
  return table([
    ["input", `${file} (fcidump)`],
    ["orbitals", String(orbitals)],
    ["electrons", String(sector.electrons)],
    ["2Sz", String(sector.twoSz)],
    ["dimension", String(dimension)],
    ["core energy", String(coreEnergy)],
    [
      "integrals",
      `${integrals.oneElectron} one-electron, ${integrals.twoElectron} two-electron, ${integrals.repeated} repeated lines`,
    ],
    ...(orbitalSymmetries ? [["ORBSYM", orbitalSymmetries.join(" ")]] : []),
    ...(stateSymmetry === undefined ? [] : [["ISYM", String(stateSymmetry)]]),
  ]);
}

function describeTable({ file, kind, rows, columns }: TableInspection) {
  return table([
    ["table", `${file} (arrow${kind ? `, ${kind}` : ""})`],
    ["rows", String(rows)],
    ...Object.entries(columns),
  ]);
}

function linesOf(result: Inspection): string[] {
  if ("rows" in result) return describeTable(result);
  if (result.format === "fcidump") return describeIntegrals(result);
  if (result.format !== "arrow") return "sites" in result ? describe(result) : describeMolecule(result);
  const original = { ...result, format: result.originalFormat } as Inspection;
  return [`A run of the format ${result.originalFormat}, stored as arrow.`, ...linesOf(original)];
}

export function inspectCommand(program: Command): void {
  runCommand(program, "inspect", "say what the files describe", "stan.in").action(
    action<ReadOptions>(async (path, options) => {
      const result = await (await import("../workflows/inspect.js")).inspect(path, options);
      return { result, lines: linesOf(result) };
    }),
  );
}
