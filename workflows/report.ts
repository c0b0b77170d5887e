import { basename, dirname, join } from "node:path";
import { type Folder, readText } from "../converters/text/folder.js";
import { Warnings } from "../converters/text/text-file.js";
import { requireWritable, writeFolder } from "../converters/text/write-folder.js";
import { InputError, QmcBridgeError, RequestError } from "../src/errors.js";
import { check, type CheckOptions, type CheckResult } from "./check.js";
import type { Verdict } from "./comparison.js";
import { inspectionRows } from "./describe.js";
import { inspectRun } from "./inspect.js";
import { type AnyInput, isLattice, loadInput } from "./load.js";
import { placeOf, type RunSource } from "./locate.js";
import { formatEstimate } from "./numbers.js";
import { resultsFolder } from "./read.js";

import type { Figure } from "./report/figure.js";
import { latticeDiagram, moleculeDiagram } from "./report/geometry.js";
import { formatPage } from "./report/page.js";
import * as results from "./report/results.js";
import { historiesIn, textStats } from "./stats.js";

export interface ReportOptions extends CheckOptions {
  /** The HTML file to write. Without it, the result holds the page. */
  readonly out?: string;
  /** A folder that gets each figure as a file. */
  readonly svg?: string;
  /** If false, nothing is recomputed. */
  readonly check?: boolean;
  readonly force?: boolean;
}

export interface Report {
  /** Their titles. */
  readonly figures: string[];
  /** Absent if nothing was checked. */
  readonly verdict?: Verdict;
  readonly html?: string;
  readonly files: string[];
  readonly warnings: string[];
}

/** A part that cannot be read becomes a warning, and the rest is still shown. */
class Parts {
  readonly warnings = new Warnings();
  readonly figures: Figure[] = [];
  readonly facts: string[][] = [];

  async attempt<T>(what: string, work: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof QmcBridgeError)) throw error;
      this.warnings.include(`${what}: ${error.message}`);
      return undefined;
    }
  }

  async draw(work: () => Figure | undefined | Figure[] | Promise<Figure[]>): Promise<void> {
    const found = [(await this.attempt("Not shown", work)) ?? []].flat();
    this.figures.push(
      ...found.filter(
        (figure) =>
          figure.kind === "diagram" || figure.series.some(({ points }) => points.some(({ y }) => Number.isFinite(y))),
      ),
    );
  }

  /** @param name A history in the folder. */
  async drawHistory(folder: Folder, name?: string): Promise<Figure[]> {
    const files = name === undefined ? historiesIn(folder, this.warnings) : [readText(folder, name)];
    if (files.length === 0 || (name === undefined && files.length === 1 && /\.dat(\.gz)?$/.test(files[0].file)))
      return [];
    const statistics = await textStats(files, {}, this.warnings);
    this.facts.push([`mean of ${statistics.column}`, formatEstimate(statistics.mean, statistics.error)]);
    return results.historyFigures(files, statistics, this.warnings);
  }

  async addRun(run: AnyInput, folder: Folder): Promise<void> {
    const inspection = await inspectRun(run);
    this.facts.push(...inspectionRows(inspection));
    for (const warning of inspection.warnings) this.warnings.include(warning);
    if (isLattice(run)) await this.draw(() => latticeDiagram(run.model));
    else if (run.format !== "fcidump" && "atoms" in inspection)
      await this.draw(() => moleculeDiagram(run.molecule().nuclei));
    if (run.format === "casino" || run.format === "qmecha")
      this.facts.push(
        ...((await this.attempt("Not shown", () => results.loggedEnergies(folder, this.warnings))) ?? []),
      );
    if (folder.list().length === 0) return;
    if (isLattice(run))
      await this.draw(() => (run.format === "hphi" ? results.hphiFigures : results.mvmcFigures)(run, folder));
    else
      await this.draw(() =>
        (run.format === "qmecha" ? results.qmechaFigures : results.casinoFigures)(folder, this.warnings),
      );
  }
}

const slug = (title: string) => title.toLowerCase().replace(/[^a-z]+/g, "-");

/** One self-contained page of a run, of a history, or of a folder that `optimize` or `evolve` wrote. */
export async function report(source: RunSource, options: ReportOptions = {}): Promise<Report> {
  const { out, svg, force } = options;
  if (out !== undefined) await requireWritable(dirname(out), [basename(out)], force);
  const [parts, place] = [new Parts(), placeOf(source)];
  let refusal: InputError | undefined;
  const run = await loadInput(source, options).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    refusal = error;
    return undefined;
  });
  const folder = run && run.format !== "fcidump" ? resultsFolder(run, options) : place.folder;
  if (options.results !== undefined && folder.list().length === 0)
    parts.warnings.add({ file: options.results }, "there are no results here.");
  if (run) await parts.addRun(run, folder);
  const isLoneFile = place.name !== undefined && (!run || place.name.endsWith(".hist"));
  await parts.draw(() => parts.drawHistory(folder, isLoneFile ? place.name : undefined));
  for (const own of isLoneFile ? [] : new Set([folder, run && isLattice(run) ? run.folder : folder]))
    await parts.draw(() => results.ownFigures(own, parts.warnings));
  if (refusal && parts.figures.length === 0) throw refusal;
  if (refusal && !isLoneFile && refusal.file !== place.folder.path(""))
    parts.warnings.include(`No input is shown: ${refusal.message}`);

  let checked: CheckResult | undefined;
  if (options.check !== false && run && !isLoneFile && ["hphi", "mvmc", "casino", "qmecha"].includes(run.format))
    checked = await parts.attempt("Not checked", () => check(source, options));
  for (const warning of checked?.warnings ?? []) parts.warnings.include(warning);
  await parts.draw(() => checked && results.comparisonFigure(checked.comparisons));

  // The plotting library is slow to load.
  const { drawFigure } = await import("./report/draw.js");
  const figures = await Promise.all(
    parts.figures.map(async (figure, at) => ({
      name: `${at + 1}-${slug(figure.title)}.svg`,
      caption: figure.caption,
      svg: await drawFigure(figure),
    })),
  );
  const warnings = parts.warnings.list();
  const html = formatPage({
    title: run?.file ?? place.folder.path(place.name ?? ""),
    facts: parts.facts,
    figures,
    check: checked,
    warnings,
  });
  if (svg !== undefined && figures.length === 0) throw new RequestError("There is no figure to export.");
  if (svg !== undefined) await writeFolder(svg, new Map(figures.map((figure) => [figure.name, figure.svg])), force);
  if (out !== undefined) await writeFolder(dirname(out), new Map([[basename(out), html]]), force);
  return {
    figures: parts.figures.map(({ title }) => title),
    ...(checked && { verdict: checked.verdict }),
    ...(out === undefined && { html }),
    files: [
      ...(out === undefined ? [] : [out]),
      ...(svg === undefined ? [] : figures.map(({ name }) => join(svg, name))),
    ],
    warnings,
  };
}
