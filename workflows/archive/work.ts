/** One command on one run of an archive, as a row of its table. */
import { QmcBridgeError } from "../../src/errors.js";
import type { CheckOptions } from "../check.js";
import type { ConvertOptions } from "../convert.js";

export const ARCHIVE_COMMANDS = ["inspect", "convert", "check"] as const;

export interface Work {
  readonly command: (typeof ARCHIVE_COMMANDS)[number];
  readonly source: string;
  readonly options: CheckOptions & Partial<ConvertOptions>;
}

export interface Outcome {
  readonly status: "done" | "failed" | "agree" | "disagree" | "inconclusive";
  /** The command's own columns. */
  readonly cells: Readonly<Record<string, string | number | undefined>>;
  /** The cause of a failure, or else the warnings. */
  readonly message: string;
  /** What a conversion wrote. */
  readonly files?: readonly string[];
}

export const failure = (message: string): Outcome => ({ status: "failed", cells: {}, message });

async function inspected({ source, options }: Work): Promise<Outcome> {
  const result = await (await import("../inspect.js")).inspect(source, options);
  const counts = "electrons" in result ? result.electrons : undefined;
  const atoms = "atoms" in result ? result.atoms?.map(({ element }) => element) : undefined;
  const formula = [...new Set(atoms)].map((element) =>
    `${element}${atoms?.filter((other) => other === element).length ?? ""}`.replace(/(?<=\D)1$/, ""),
  );
  const cells = {
    format: result.format,
    system: "sites" in result ? result.model : formula.join(""),
    size: "sites" in result ? result.sites : "orbitals" in result ? result.orbitals : atoms?.length,
    electrons: "sector" in result ? result.sector.electrons : counts && counts.up + counts.down,
    dimension: "dimension" in result ? result.dimension : undefined,
  };
  return { status: "done", cells, message: result.warnings.join(" ") };
}

async function converted({ source, options }: Work): Promise<Outcome> {
  const { files, losses, warnings } = await (await import("../convert.js")).convert(source, options as ConvertOptions);
  const message = [...losses.map((loss) => `Lost: ${loss}`), ...warnings].join(" ");
  return { status: "done", cells: { out: options.out, files: files.length, losses: losses.length }, message, files };
}

async function checked({ source, options }: Work): Promise<Outcome> {
  const { verdict, comparisons, warnings } = await (await import("../check.js")).check(source, options);
  const shown =
    comparisons.find((each) => each.verdict === "disagree") ?? comparisons.find((each) => each.verdict === "agree");
  const [theirs, ours] = [shown?.theirs, shown?.ours].map((value) => (typeof value === "object" ? value[0] : value));
  const [theirsImaginary, oursImaginary] = [shown?.theirs, shown?.ours].map((value) =>
    typeof value === "object" ? value[1] : undefined,
  );
  const cells = {
    quantity: shown?.quantity,
    theirs,
    theirsImaginary,
    theirError: shown?.theirError,
    ours,
    oursImaginary,
    ourError: shown?.ourError,
    tolerance: shown?.tolerance,
  };
  return { status: verdict, cells, message: warnings.join(" ") };
}

/** Throws only if it is aborted. */
export async function doWork(work: Work): Promise<Outcome> {
  try {
    return await { inspect: inspected, convert: converted, check: checked }[work.command](work);
  } catch (error) {
    work.options.signal?.throwIfAborted();
    return failure(error instanceof QmcBridgeError ? error.message : `A bug in qmcbridge: ${String(error)}`);
  }
}
