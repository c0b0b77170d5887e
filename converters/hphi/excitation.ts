/** SingleExcitation and PairExcitation: the operator O of a spectrum ⟨O† (z − H)⁻¹ O⟩. */
import { type Complex, scale } from "../../src/complex.js";
import { InputError } from "../../src/errors.js";
import { type ExcitationTerm, sectorAfter } from "../../src/exact/excitation.js";
import { emptySectorReason, type LatticeSpace, type Sector } from "../../src/lattice/space.js";
import { countedRows, parseTable, type Row } from "../expert/table.js";
import { parseModes, requireColumns } from "../expert/term-files.js";
import { parseInRange, parseReal } from "../text/numbers.js";
import type { TextFile, Warnings } from "../text/text-file.js";
import { hphiTwoSz } from "./conventions.js";

export interface Excitation {
  readonly terms: readonly ExcitationTerm[];
  /** Of the excited state. */
  readonly sector: Sector;
}

/** In the words of modpara.def. */
function describeSector(space: LatticeSpace): string {
  const parts = Object.entries({ Ncond: space.sector.electrons, "2Sz": hphiTwoSz(space) });
  return parts.flatMap(([key, value]) => (value === undefined ? [] : `${key} = ${value}`)).join(", ");
}

function rowTerms(row: Row, keyword: string, twoS: Uint8Array): ExcitationTerm[] {
  const operators = keyword === "SingleExcitation" ? 1 : 2;
  const width = 2 * operators;
  requireColumns(row, width + 3, keyword);
  const [i, s, j, t] = parseModes(row, operators, twoS);
  const creates = parseInRange(row, row.words[width], "a type", 0, 1) === 1;
  const value: Complex = [
    parseReal(row, row.words[width + 1], "a real part"),
    parseReal(row, row.words[width + 2], "an imaginary part"),
  ];
  if (operators === 1 ? twoS[i] > 0 : i !== j && twoS[i] + twoS[j] > 0)
    throw new InputError(row, "an operator that keeps one particle on each local spin", "one that moves it");
  const first = { site: i, sigma: s, creates };
  if (operators === 1) return [{ factors: [first], value }];
  const second = { site: j, sigma: t, creates: !creates };
  if (creates) return [{ factors: [first, second], value }];
  // c c† = δ − c† c
  return [
    { factors: [second, first], value: scale(value, -1) },
    ...(i === j && s === t ? [{ factors: [], value }] : []),
  ];
}

export function parseExcitation(text: TextFile, keyword: string, space: LatticeSpace, warnings: Warnings): Excitation {
  const table = parseTable(text, "hphi", warnings);
  const rows = countedRows(table, "hphi", warnings).map((row) => ({ row, terms: rowTerms(row, keyword, space.twoS) }));
  if (rows.length === 0) throw new InputError(table.countLine, "at least one operator", "none");
  const targets = rows.map(({ terms }) => ({ twoS: space.twoS, sector: sectorAfter(space, terms[0].factors) }));
  const [first, ...others] = targets.map(describeSector);
  const stray = others.findIndex((target) => target !== first);
  if (stray >= 0) {
    const advice = "Compute the two parts in separate runs, and add their spectra.";
    throw new InputError(rows[stray + 1].row, `an operator that leads to ${first} too`, others[stray], advice);
  }
  const reason = emptySectorReason(targets[0]);
  if (reason) throw new InputError(rows[0].row, "an operator that leads to a sector with states", reason);
  return { terms: rows.flatMap(({ terms }) => terms), sector: targets[0].sector };
}
