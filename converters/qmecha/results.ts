/** vmc_eval.dat, dmc_eval.dat and qmc.save/frm_conf.sav. */
import { InputError } from "../../src/errors.js";
import type { Estimate } from "../../src/montecarlo/statistics/estimate.js";
import { parseInteger, parseReal } from "../text/numbers.js";
import { joinLines, type Line, type TextFile, type Warnings, withoutTabs, words } from "../text/text-file.js";

interface Averages {
  /** Of each walker. */
  readonly samples: number;
  readonly energy: Estimate;
  readonly variance: Estimate;
  readonly kinetic: Estimate;
  /** Without the repulsion of the nuclei. */
  readonly potential: Estimate;
  readonly blockLength: number;
  readonly blocks: number;
  /** x, y, z: DEBYE · Σ charge·position over particles and nuclei. */
  readonly dipole?: readonly Estimate[] | undefined;
  /** xx, yy, zz, xy, xz, yz: QUADRUPOLE_UNIT · (Σ q·a·b over particles + Σ Z·(3·A·B − δ·R²) over nuclei). */
  readonly quadrupole?: readonly Estimate[] | undefined;
}

export interface QmechaEvaluation extends Averages {
  readonly method: "vmc" | "dmc";
  readonly reblocking: readonly { blockLength: number; error: number; errorOfError: number }[];
  /** Whether the error has stopped growing with the block length, with enough blocks to tell. */
  readonly reliable: boolean;
}

/** What QMeCha multiplies its moments by for printing. The second is half of a debye·ångström per atomic unit. */
export const DEBYE = 2.541748;
export const QUADRUPOLE_UNIT = 0.67251755872914;

const DIPOLE_LABELS = ["D_x", "D_y", "D_z"];
const QUADRUPOLE_LABELS = ["Q_xx", "Q_yy", "Q_zz", "Q_xy", "Q_xz", "Q_yz"];
/** Fewer blocks give no error bar. */
export const LEAST_BLOCKS = 16;

export const EVALUATION = "vmc_eval.dat";
export const DMC_EVALUATION = "dmc_eval.dat";

export function parseQmechaEvaluation(given: TextFile, warnings: Warnings): QmechaEvaluation {
  const { file, lines } = withoutTabs(given);
  const labelled = (label: string) =>
    lines.findLast(({ text }) => text.trimStart().toLowerCase().startsWith(label.toLowerCase()));
  const find = (label: string, after = 0): Line => {
    const line = labelled(label);
    if (line && line.line > after) return line;
    throw new InputError(
      { file, line: lines.length || undefined },
      `the line "${label}"`,
      "none",
      "The run may not have finished.",
    );
  };
  const average = (label: string, after = 0): Estimate => {
    const line = find(label, after);
    const [mean, error] = line.text
      .slice(line.text.indexOf(":") + 1)
      .split("+/-")
      .map((word) => word.trim());
    return { mean: parseReal(line, mean, label), error: parseReal(line, error, `the error of ${label}`) };
  };
  const moment = (labels: readonly string[]) => labelled(labels[0]) && labels.map((label) => average(label));
  const [total, heading, chosen] = ["Total number of samplings", "Block length", "Block len. /"].map((label) =>
    find(label),
  );
  const [blockLength, blocks] = [0, 1].map((at) =>
    parseInteger(chosen, /(\d+)\s*\/\s*(\d+)/.exec(chosen.text)?.[at + 1], "the length and the number of blocks"),
  );
  const reblocking = lines
    .slice(heading.line, chosen.line)
    .filter(({ text }) => /^\s*\d/.test(text))
    .map((line) => {
      const [length, error, errorOfError] = [0, 1, 2].map((at) =>
        parseReal(line, words(line.text).at(at), "the reblocking table"),
      );
      return { blockLength: length, error, errorOfError };
    });
  const row = reblocking.findIndex((candidate) => candidate.blockLength === blockLength);
  const settled = row > 0 && reblocking[row].error - reblocking[row - 1].error <= 2 * reblocking[row].errorOfError;
  const reliable = settled && blocks >= LEAST_BLOCKS;
  if (!reliable) warnings.add(chosen, "the reblocked error has not settled, and may be too small.");
  return {
    method: labelled("Diffusion Monte Carlo") ? "dmc" : "vmc",
    samples: parseInteger(total, total.text.split(":").at(1)?.trim(), "the number of samples"),
    // The first such line has the error of uncorrelated samples.
    energy: average("Energy", chosen.line),
    variance: average("Variance"),
    kinetic: average("Kin.Ene."),
    potential: average("Pot.Ene."),
    blockLength,
    blocks,
    reblocking,
    reliable,
    dipole: moment(DIPOLE_LABELS),
    quadrupole: moment(QUADRUPOLE_LABELS),
  };
}

/** As Fortran's E format, 0.ddddE+xx, with a place for the sign. */
function fortranReal(value: number, digits: number): string {
  if (!Number.isFinite(value)) return String(value).padStart(digits + 7);
  const [mantissa, exponent] = Math.abs(value)
    .toExponential(digits - 1)
    .split("e");
  const power = value === 0 ? 0 : Number(exponent) + 1;
  return `${value < 0 ? "-" : " "}0.${mantissa.replace(".", "")}E${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
}

const averageLine = (label: string, unit: string, { mean, error }: Estimate) =>
  `  ${label}${`[${unit}]`.padStart(21 - label.length)} : ${fortranReal(mean, 14)} +/-${fortranReal(error, 14)}`;

function dipoleLines(dipole: readonly Estimate[]): string[] {
  const mean = Math.hypot(...dipole.map((part) => part.mean));
  const error = Math.hypot(...dipole.map((part) => (mean > 0 ? part.mean / mean : 1) * part.error));
  return [
    ...DIPOLE_LABELS.map((label, at) => averageLine(label, "D", dipole[at])),
    averageLine("|D|", "D", { mean, error }),
  ];
}

/** @param result `errorsByBlockLength` is for the lengths 1, 2, 4, …. */
export function formatQmechaEvaluation(
  result: Averages & { readonly method?: "dmc"; readonly errorsByBlockLength: readonly number[] },
): string {
  const { samples, energy, errorsByBlockLength: errors, dipole, quadrupole } = result;
  const rule = (character: string, length = 70) => `  ${character.repeat(length)}`;
  const count = (label: string, key: string, value: number) =>
    `  ${label}${`(${key})`.padStart(54 - label.length)} :${String(value).padStart(14)}`;
  const table = errors.map((error, level) => {
    const errorOfError = error / Math.sqrt(2 * Math.max(1, Math.floor(samples / 2 ** level) - 1));
    return (
      String(2 ** level).padStart(16) + fortranReal(error, 7).padStart(22) + fortranReal(errorOfError, 7).padStart(25)
    );
  });
  const section = (title: string, rows: string[] | undefined) =>
    rows ? [rule("_", 40), `  ${title}`, "", ...rows] : [];
  return joinLines([
    rule("="),
    "                    Evaluation of Monte Carlo averages",
    result.method === "dmc"
      ? "                          Diffusion Monte Carlo\n                             (Mixed Averages)\n\n"
      : "                         Variational Monte Carlo\n\n",
    count("Total number of samplings", "n_tot_smpl", samples),
    count("Maximum block size", "max_blck_size", 2 ** Math.max(0, errors.length - 1)),
    count("Number block sizes", "n_blck_sizes", errors.length),
    "\n   - Computing total energy",
    ...(dipole ? ["   - Computing dipole moment"] : []),
    ...(quadrupole ? ["   - Computing quadrupole moment"] : []),
    `\n${rule("_")}`,
    "               Correlated estimation of energy and variance\n",
    averageLine("Energy", "Eh", { mean: energy.mean, error: errors.at(0) ?? energy.error }),
    averageLine("Variance", "Eh^2", result.variance),
    rule("_"),
    "                  Energy error variation per block size\n",
    "      Block length       Error [Eh]       Stnd. error of error [Eh]",
    ...table,
    `\n${rule("_")}`,
    `  Block len. / Num. of Blocks${String(result.blockLength).padStart(29)}/${String(result.blocks).padStart(10)}\n`,
    averageLine("Energy", "Eh", energy),
    averageLine("Kin.Ene.", "Eh", result.kinetic),
    averageLine("Pot.Ene.", "Eh", result.potential),
    ...section("Dipole moment", dipole && dipoleLines(dipole)),
    ...section(
      "Non-traceless Quadrupole moment",
      quadrupole?.map((part, at) => averageLine(QUADRUPOLE_LABELS[at], "D*A", part)),
    ),
    `\n${rule("=")}`,
  ]);
}

/** Each walker has three Fortran records, with their length before and after: positions, one integer, and one per particle. */
export function parseQmechaWalkers(
  bytes: Uint8Array,
  file: string,
  particles: number,
): { positions: Float64Array; count: number } {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const positions: number[] = [];
  let [at, count] = [0, 0];
  const record = (length: number): number => {
    const expected = `a record of ${length} bytes for walker ${count + 1}, which has ${particles} particles`;
    const marker = (offset: number) => (offset + 4 <= bytes.length ? view.getUint32(offset, true) : undefined);
    for (const found of [marker(at), marker(at + 4 + length)]) {
      if (found !== length)
        throw new InputError({ file }, expected, found === undefined ? "the end of the file" : `one of ${found}`);
    }
    at += length + 8;
    return at - length - 4;
  };
  for (; count === 0 || at < bytes.length; count++) {
    const start = record(24 * particles);
    for (let index = 0; index < 3 * particles; index++) positions.push(view.getFloat64(start + 8 * index, true));
    record(4);
    record(4 * particles);
  }
  if (!positions.every(Number.isFinite)) throw new InputError({ file }, "finite positions", "NaN or infinity");
  return { positions: Float64Array.from(positions), count };
}
