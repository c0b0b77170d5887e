/** CASINO's correlation.data, and the correlation.out that an optimisation writes. */
import { InputError, type Position } from "../../../src/errors.js";
import type { Backflow, PolynomialJastrow } from "../../../src/molecule/correlation.js";
import type { Determinant } from "../../../src/molecule/model.js";
import { type Line, plainText, quote, type TextFile, type Warnings } from "../../text/text-file.js";
import { splitBlocks, valuesOf } from "./blocks.js";
import type { CorrelationContext } from "./context.js";
import { buildDeterminants, type MdetDocument, readMdet } from "./mdet.js";
import { buildBackflow, buildJastrow } from "./term-model.js";
import { readTerms, type TermsDocument } from "./term-reader.js";
import { CHI, ETA, F, MU, PHI, U } from "./terms.js";

interface NamedBlock {
  readonly name: string;
  readonly at: Position;
}

export interface CorrelationFile {
  readonly blocks: readonly NamedBlock[];
  /** Blocks that are only kept, though CASINO may build them into the wavefunction. */
  readonly unsupportedBlocks: readonly NamedBlock[];
  /** The blocks as listed, with their flags and spin dependences. */
  readonly document: {
    readonly jastrow: TermsDocument | undefined;
    readonly backflow: TermsDocument | undefined;
    readonly mdet: MdetDocument | undefined;
  };
  /** There is a Jastrow block and it lists no parameter. CASINO may then start an optimisation without it. */
  readonly jastrowIsBlank: boolean;
  readonly summary: Record<string, string | number>;
  jastrow(context: CorrelationContext): PolynomialJastrow | undefined;
  backflow(context: CorrelationContext): Backflow | undefined;
  /** Undefined without the block and for GS, which both leave the choice to the orbital file. */
  determinants(context: CorrelationContext): Determinant[] | undefined;
  rewrite(): string;
}

const UNDERSTOOD = ["HEADER", "VERSION", "JASTROW", "BACKFLOW", "MDET"];

const parametersOf = ({ sets }: TermsDocument) => [...sets.values()].flat().flatMap(({ parameters }) => parameters);

function summarise(name: string, document: TermsDocument | undefined): Record<string, string | number> {
  if (!document) return {};
  const terms = document.names.filter((term) => term.endsWith(" TERM")).map((term) => term.split(" ")[0].toLowerCase());
  return { [`${name} terms`]: terms.join(", "), [`${name} parameters`]: parametersOf(document).length };
}

export function parseCorrelation(file: TextFile, warnings: Warnings): CorrelationFile {
  const strays: Line[] = [];
  const found = splitBlocks(file.lines, (line) => strays.push(line));
  for (const line of strays.slice(0, 1)) {
    if (found.length === 0) throw new InputError(line, "the START of a block", quote(line.text.trim()));
    warnings.add(line, "Text outside the blocks is ignored.");
  }
  if (found.length === 0) warnings.add(file, "This file holds no blocks.");
  const [version, jastrowBlock, backflowBlock, mdetBlock] = ["VERSION", "JASTROW", "BACKFLOW", "MDET"].map((wanted) =>
    found.find(({ name }) => name === wanted),
  );
  const number = version?.lines.at(0);
  if (number && valuesOf(number)[0] !== "1") warnings.add(number, "This version is unknown, and is read as version 1.");
  const jastrow = jastrowBlock && readTerms(jastrowBlock, [U, CHI, F]);
  const backflow = backflowBlock && readTerms(backflowBlock, [ETA, MU, PHI]);
  const mdet = mdetBlock && readMdet(mdetBlock);
  const blocks = found.map(({ name, at }) => ({ name, at }));
  return {
    blocks,
    unsupportedBlocks: blocks.filter(({ name }) => !UNDERSTOOD.includes(name)),
    document: { jastrow, backflow, mdet },
    jastrowIsBlank: jastrow?.refusals.length === 0 && parametersOf(jastrow).length === 0,
    summary: {
      blocks: blocks.map(({ name }) => name).join(", "),
      ...summarise("jastrow", jastrow),
      ...summarise("backflow", backflow),
      ...(mdet && { determinants: mdet.coefficients.length }),
    },
    jastrow: ({ nuclei }) => jastrow && buildJastrow(jastrow, nuclei, warnings),
    backflow: ({ nuclei }) => backflow && buildBackflow(backflow, nuclei, warnings),
    determinants: (context) => (mdet && mdet.kind !== "GS" ? buildDeterminants(mdet, context) : undefined),
    rewrite: () => plainText(file),
  };
}
