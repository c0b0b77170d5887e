/** The folder of an evolution: the series as it grows, the checkpoint, and the final files. */
import { appendFile, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { BatchEncoder, encodeFile } from "../../converters/arrow/ipc.js";
import { Checkpoint } from "../../converters/checkpoint.js";
import { csvHeader, csvRow, seriesBatch, type SeriesIndices } from "../../converters/series.js";
import { errorCode } from "../../converters/text/folder.js";
import type { Warnings } from "../../converters/text/text-file.js";
import { requireWritable, type Writable, writeFolder } from "../../converters/text/write-folder.js";
import type { TimePoint } from "../../src/dynamics/time-point.js";
import { RequestError } from "../../src/errors.js";

const FINAL = { csv: "series.csv", arrow: "series.arrow" };
const PARTIAL = { csv: "series.partial.csv", arrow: "series.partial.arrows" };
const HISTORY = "series.jsonl";

export class Recorder<State> {
  /** The points of the resumed state. */
  readonly earlier: TimePoint[] = [];
  private readonly encoder = new BatchEncoder(true);
  private rows = 0;

  private constructor(
    private readonly out: string,
    private readonly force: boolean,
    private readonly indices: SeriesIndices,
    readonly checkpoint: Checkpoint<State>,
  ) {}

  static async open<State>(out: string, force: boolean, indices: SeriesIndices, identity: unknown, warnings: Warnings) {
    await requireWritable(out, Object.values(FINAL), force);
    const checkpoint = await Checkpoint.open<State>(out, ["evolve", identity], warnings);
    await requireWritable(out, Object.values(PARTIAL), force || checkpoint.resumed !== undefined);
    const recorder = new Recorder(out, force, indices, checkpoint);
    const history = checkpoint.histories().get(HISTORY);
    for (const line of history ? (await readFile(history.path, "utf8")).split("\n") : [])
      if (line) recorder.earlier.push(JSON.parse(line) as TimePoint);
    for (const point of recorder.earlier) await recorder.stream(point);
    return recorder;
  }

  get partialPath(): string | undefined {
    return this.rows > 0 ? join(this.out, PARTIAL.csv) : undefined;
  }

  async add(point: TimePoint): Promise<void> {
    this.checkpoint.append(HISTORY, `${JSON.stringify(point)}\n`);
    await this.stream(point);
  }

  /** Closes the stream of a series that stops early. */
  async leave(): Promise<void> {
    if (this.rows > 0) await this.write(PARTIAL.arrow, Buffer.concat(this.encoder.finish()));
  }

  async finish(series: readonly TimePoint[]): Promise<string[]> {
    const files = new Map<string, Writable>([
      [FINAL.csv, [csvHeader(series[0], this.indices), ...series.map(csvRow)]],
      [FINAL.arrow, encodeFile([seriesBatch(series, this.indices)])],
    ]);
    await writeFolder(this.out, files, this.force);
    for (const name of Object.values(PARTIAL)) await rm(join(this.out, name), { force: true });
    await this.checkpoint.remove();
    return [...files.keys()];
  }

  private async stream(point: TimePoint): Promise<void> {
    const header = this.rows === 0 ? csvHeader(point, this.indices) : "";
    await this.write(PARTIAL.csv, header + csvRow(point));
    await this.write(PARTIAL.arrow, Buffer.concat(this.encoder.add(seriesBatch([point], this.indices))));
    this.rows++;
  }

  private async write(name: string, content: string | Uint8Array): Promise<void> {
    const path = join(this.out, name);
    await (this.rows === 0 ? writeFile : appendFile)(path, content).catch((cause: unknown) => {
      throw new RequestError(`Could not write ${path}: ${errorCode(cause)}.`, { cause });
    });
  }
}
