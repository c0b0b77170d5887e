/** The terms of the generic Jastrow factor (manual 7.8.1) that have the form of u, χ and f. */
import { isBare } from "../../../src/molecule/basis.js";
import { InputError, UnsupportedInput } from "../../../src/errors.js";
import {
  agree,
  type Constraints,
  electronCusp,
  fConstraints,
  reduce,
  slopeConstraints,
  tripleIndex,
  triplePowers,
} from "../../../src/molecule/constraints.js";
import type { ByPair, CutPolynomial, PolynomialJastrow } from "../../../src/molecule/correlation.js";
import { parseInRange, requireRange } from "../../text/numbers.js";
import { quote, type Warnings } from "../../text/text-file.js";
import type { CorrelationContext } from "../correlation/context.js";
import { MAX_RADIAL_ORDER, MAX_TRIPLE_ORDER, MAX_TRUNCATION } from "../correlation/terms.js";
import { type CaslBlock, caslItem, caslKey } from "./casl-file.js";
import { allowOnly, asBlock, asScalar, optionalBlock, readFlag, readParameter, refuseItem, required } from "./items.js";
import { PAIRS, Rules } from "./rules.js";

const NO_DEFAULT = "CASINO's default is not published: use the parameters.casl that it writes.";
const COMMON = ["Rank", "Rules", "Linear parameters", "e-e cusp", "e-n cusp"];

function readType(block: CaslBlock, types: readonly string[]): string {
  const { at, value } = asScalar(required(block, "Type"));
  const type = types.find((name) => caslKey(name) === caslKey(value));
  return type ?? refuseItem({ at, value }, `the type ${types.join(" or ")} for the ${block.name}`);
}

/** The highest power in a basis. */
function readOrder(term: CaslBlock, name: string, least: number, most: number): number {
  const basis = asBlock(required(term, name));
  readType(basis, ["natural power"]);
  const { at, value } = asScalar(required(allowOnly(basis, ["Type", "Order"]), "Order"));
  return parseInRange(at, value, "the Order", least + 1, most + 1) - 1;
}

/** Here CASINO eliminates parameters in the dictionary order of their indices, unlike in correlation.data. */
const sorted = (constraints: Constraints, rank: (index: number) => number): Constraints => ({
  ...constraints,
  order: constraints.order.toSorted((a, b) => rank(a) - rank(b)),
});

/** One TERM block, with its envelope and its channels. */
class Term {
  readonly rules: Rules;
  readonly truncation: number;
  private readonly envelope: CaslBlock;
  private readonly isNormalised: boolean;
  private readonly cutoffs: Map<string, CaslBlock>;
  private readonly linear: Map<string, CaslBlock>;

  constructor(
    readonly block: CaslBlock,
    private readonly electrons: number,
    private readonly nuclei: number,
    readonly context: CorrelationContext,
    readonly warnings: Warnings,
  ) {
    const cutoff = nuclei ? "e-n cutoff" : "e-e cutoff";
    allowOnly(block, [
      ...COMMON,
      ...(electrons === 2 ? ["e-e basis", "e-e cutoff"] : []),
      ...(nuclei ? ["e-n basis", cutoff] : []),
    ]);
    const rules = caslItem(block, "Rules");
    if (!rules) throw new UnsupportedInput(block.at, `Rules in ${block.name}`, "none", NO_DEFAULT);
    this.rules = new Rules(asBlock(rules), context.nuclei);
    this.envelope = asBlock(required(block, cutoff));
    this.isNormalised = readType(this.envelope, ["polynomial", "alt polynomial"]) === "polynomial";
    allowOnly(this.envelope, ["Type", "Constants", "Parameters"]);
    const constant = caslItem(allowOnly(optionalBlock(this.envelope, "Constants"), ["C"]), "C");
    this.truncation = constant ? parseInRange(constant.at, asScalar(constant).value, "C", 2, MAX_TRUNCATION) : 3;
    this.cutoffs = this.rules.channels(optionalBlock(this.envelope, "Parameters"), 2 - nuclei, nuclei);
    this.linear = this.rules.channels(optionalBlock(block, "Linear parameters"), electrons, nuclei);
  }

  cutoff(name: string): number {
    const channel = this.cutoffs.get(this.rules.signature(name));
    const item = channel && caslItem(allowOnly(channel, ["L"]), "L");
    const length = item && readParameter(item);
    if (channel && length !== undefined) return requireRange(channel.at, length, "a cutoff", 1e-6, 1e6);
    throw new UnsupportedInput((channel ?? this.envelope).at, `a cutoff L for channel ${name}`, "none", NO_DEFAULT);
  }

  channel(name: string): CaslBlock | undefined {
    return this.linear.get(this.rules.signature(name));
  }

  /** Whether the system has the electrons that a channel names. */
  occurs(name: string): boolean {
    const count = (spin: string) => name.split("-").filter((part) => part === spin).length;
    return count("1") <= this.context.up && count("2") <= this.context.down;
  }

  /** The coefficients for the envelope (r − L)^C. `sizes` bounds the indices of c, and `place` takes their powers. */
  solve(name: string, cutoff: number, constraints: Constraints, sizes: number[], place: (powers: number[]) => number) {
    const channel = this.channel(name) ?? { name, at: this.block.at, items: [] };
    // (1 − r/L)^C = (r − L)^C/(−L)^C, once for each distance that is cut off.
    const divisor = this.isNormalised ? (-cutoff) ** (this.truncation * (this.nuclei ? this.electrons : 1)) : 1;
    const listed = new Map<number, number>();
    for (const item of channel.items) {
      const indices = /^c_(\d+(?:,\d+)*)$/.exec(caslKey(item.name ?? ""))?.[1].split(",");
      if (indices?.length !== sizes.length) return refuseItem(item, `a parameter c with ${sizes.length} indices`);
      const index = place(indices.map((word, at) => parseInRange(item.at, word, "an index", 1, sizes[at]) - 1));
      if (listed.has(index)) throw new InputError(item.at, "each parameter once", "one of its equivalents again");
      listed.set(index, (readParameter(item) ?? 0) / divisor);
    }
    let reduction = reduce(constraints);
    if (![...listed.keys()].every((index) => reduction.free.includes(index))) {
      // Another choice of free parameters will do, if it fixes all the others.
      const unlisted = constraints.order.filter((index) => !listed.has(index));
      reduction = reduce({ ...constraints, order: [...unlisted, ...listed.keys()] });
      if (reduction.free.some((index) => !listed.has(index)))
        throw new InputError(channel.at, `the free parameters of channel ${name}`, "one that a cusp condition fixes");
    }
    if (listed.size < reduction.free.length && this.occurs(name)) {
      const counts = `${listed.size} of ${reduction.free.length} parameters`;
      this.warnings.add(channel.at, `${this.block.name} lists ${counts} for channel ${channel.name}. The rest are 0.`);
    }
    const coefficients = reduction.complete(reduction.free.map((index) => listed.get(index) ?? 0));
    const asListed = coefficients.map((value, index) => listed.get(index) ?? value);
    if (agree(constraints, coefficients, asListed)) return coefficients;
    throw new InputError(channel.at, `parameters that keep the cusp conditions in channel ${name}`, "others");
  }

  radial(name: string, order: number, slope: number, cutoff = this.cutoff(name)): CutPolynomial {
    const constraints = sorted(slopeConstraints(order, cutoff, this.truncation, slope), (power) => power);
    return { cutoff, coefficients: this.solve(name, cutoff, constraints, [order + 1], ([power]) => power) };
  }
}

function readU(term: Term): ByPair<CutPolynomial> | undefined {
  const { block, rules } = term;
  const order = readOrder(block, "e-e basis", 1, MAX_RADIAL_ORDER);
  const hasCusp = readFlag(block, "e-e cusp", true);
  const present = PAIRS.filter((pair) => term.occurs(pair));
  if (present.length === 0) return undefined;
  const isParallel = (pair: string) => pair[0] === pair[2];
  const [upUp, upDown, downDown] = PAIRS.map((pair) => {
    // A pair that does not occur needs no channel; it gets a polynomial that correlation.data could hold.
    if (!present.includes(pair))
      return term.radial(pair, order, hasCusp ? electronCusp(isParallel(pair)) : 0, term.cutoff(present[0]));
    // The name of a channel sets the cusp for all its pairs.
    const model = term.channel(pair)?.name ?? present.find((p) => rules.signature(p) === rules.signature(pair)) ?? pair;
    if (hasCusp && isParallel(model) !== isParallel(pair))
      term.warnings.add(block.at, `The Rules give the pairs ${pair} the cusp of ${model}, which is not their own.`);
    return term.radial(pair, order, hasCusp ? electronCusp(isParallel(model)) : 0);
  });
  return [upUp, upDown, downDown];
}

function readChi(term: Term): PolynomialJastrow["chi"] {
  const order = readOrder(term.block, "e-n basis", 1, MAX_RADIAL_ORDER);
  const hasCusp = readFlag(term.block, "e-n cusp", false);
  return term.rules.groups().map((nuclei) => {
    const members = nuclei.map((index) => term.context.nuclei[index]);
    const { charge } = members[0];
    if (hasCusp && !members.every((nucleus) => isBare(nucleus) && nucleus.charge === charge))
      throw new InputError(term.block.at, "bare nuclei of one charge in a channel that imposes the cusp", "others");
    const [up, down] = [1, 2].map((spin) => {
      const name = `${term.occurs(String(spin)) ? spin : 3 - spin}-n${nuclei[0] + 1}`;
      return term.radial(name, order, hasCusp ? -charge : 0);
    });
    return { nuclei, spins: [up, down] as const };
  });
}

function readF(term: Term): PolynomialJastrow["f"] {
  const { block, rules, truncation } = term;
  const enOrder = readOrder(block, "e-n basis", 1, MAX_TRIPLE_ORDER);
  const eeOrder = readOrder(block, "e-e basis", 0, MAX_TRIPLE_ORDER);
  const pairCutoff = caslItem(block, "e-e cutoff");
  if (pairCutoff) readType(asBlock(pairCutoff), ["none"]);
  for (const flag of ["e-e cusp", "e-n cusp"])
    if (readFlag(block, flag, false)) refuseItem(required(block, flag), "no cusp in a term of rank [ 2, 1 ]");
  const sizes = [eeOrder + 1, enOrder + 1, enOrder + 1];
  const place = ([m, k, l]: number[]) => tripleIndex(enOrder, Math.max(k, l), Math.min(k, l), m);
  const rank = (index: number) => {
    const [k, l, m] = triplePowers(enOrder, index);
    return k < l ? -1 : tripleIndex(enOrder, l, k, m);
  };
  return rules.groups().map((nuclei) => {
    const nucleus = `n${nuclei[0] + 1}`;
    if (rules.signature(`1-${nucleus}`) !== rules.signature(`2-${nucleus}`)) {
      const advice = "A term of rank [ 2, 1 ] that is not symmetric in the electrons is not implemented.";
      throw new UnsupportedInput(block.at, `Rules that imply 1-${nucleus}=2-${nucleus}`, "others", advice);
    }
    const cutoff = term.cutoff(`1-${nucleus}`);
    const constraints = sorted(fConstraints({ truncation, cutoff, enOrder, eeOrder }), rank);
    const [upUp, upDown, downDown] = PAIRS.map((pair) =>
      term.solve(`${pair}-${nucleus}`, cutoff, constraints, sizes, place),
    );
    return { nuclei, cutoff, polynomial: { enOrder, eeOrder, coefficients: [upUp, upDown, downDown] as const } };
  });
}

function readRank(block: CaslBlock): [electrons: number, nuclei: number] {
  const { at, items } = asBlock(required(block, "Rank"));
  const rank = items.map((item) => asScalar(item).value);
  if (rank.length === 2 && ["2,0", "1,1", "2,1"].includes(rank.join())) return [Number(rank[0]), Number(rank[1])];
  const expected = "the rank [ 2, 0 ], [ 1, 1 ] or [ 2, 1 ]";
  throw new UnsupportedInput(at, expected, quote(`[ ${rank.join(", ")} ]`), "Other ranks are not implemented.");
}

export function caslJastrow(root: CaslBlock, context: CorrelationContext, warnings: Warnings): PolynomialJastrow {
  const section = asBlock(required(root, "JASTROW"));
  let truncation: number | undefined;
  let u: PolynomialJastrow["u"];
  let chi: PolynomialJastrow["chi"] = [];
  let f: PolynomialJastrow["f"] = [];
  for (const item of section.items) {
    const key = caslKey(item.name ?? "");
    if (key === "title") continue;
    if (!/^term\d+$/.test(key)) refuseItem(item, "Title or TERM in JASTROW");
    const block = asBlock(item);
    const [electrons, nuclei] = readRank(block);
    const term = new Term(block, electrons, nuclei, context, warnings);
    truncation ??= term.truncation;
    if (term.truncation !== truncation)
      throw new UnsupportedInput(
        block.at,
        `C = ${truncation} in every term`,
        String(term.truncation),
        "It is not implemented.",
      );
    if (nuclei === 0) u = u ? refuseItem(block, "one term of rank [ 2, 0 ]") : readU(term);
    else if (electrons === 1) chi = [...chi, ...readChi(term)];
    else f = [...f, ...readF(term)];
    for (const members of [chi, f].map((sets) => sets.flatMap((set) => set.nuclei)))
      if (new Set(members).size < members.length) refuseItem(block, "each nucleus in one term of a rank");
  }
  if (truncation === undefined) throw new InputError(section.at, "a TERM in JASTROW", "none");
  return { truncation, u, chi, f };
}
