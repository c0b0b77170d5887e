/** The data files in a CASINO folder, each read once. */
import { entry } from "../../src/arrays.js";
import { type Position, RequestError } from "../../src/errors.js";
import type { Summary } from "../molecule-run.js";
import { type Folder, readText } from "../text/folder.js";
import type { TextFile, Warnings } from "../text/text-file.js";
import type { Writable } from "../text/write-folder.js";
import { caslBlockNames, parseCasl } from "./casl/casl-file.js";
import { parseCorrelation } from "./correlation/correlation-file.js";
import { parseExpval } from "./expval.js";
import { casinoFileKind } from "./file-kinds.js";
import { parseHistory } from "./history.js";
import { type OrbitalFile, type OrbitalKind, readOrbitalFile } from "./orbitals/orbital-file.js";
import { parsePseudopotential } from "./pseudopotential.js";

export const NO_WALKER_LAYOUT = "CASINO's config files have no published layout, so they cannot be read.";

export class CasinoDocuments {
  private readonly read = new Map<string, unknown>();

  constructor(
    readonly folder: Folder,
    private readonly warnings: Warnings,
  ) {}

  has(name: string): boolean {
    return this.folder.list().includes(name);
  }

  orbitals(kind: OrbitalKind, namedAt?: Position): OrbitalFile {
    return entry(this.read, kind, () => readOrbitalFile(this.folder, kind, this.warnings, namedAt)) as OrbitalFile;
  }

  correlation(name: string, namedAt?: Position) {
    return this.parsed(name, parseCorrelation, namedAt);
  }

  casl(name: string, namedAt?: Position) {
    return this.parsed(name, parseCasl, namedAt);
  }

  pseudopotential(name: string) {
    return this.parsed(name, parsePseudopotential);
  }

  /** What a file holds, and how to write it back. */
  open(name: string): { summary: Summary; rewrite: () => Writable } {
    switch (casinoFileKind(name)) {
      case "orbitals": {
        const file = this.orbitals(name.split(".")[0] as OrbitalKind);
        const { code, periodic, electrons, scfEnergy } = file;
        const summary = { code, periodic, electrons, ...(scfEnergy !== undefined && { scfEnergy }), ...file.summary };
        return { summary, rewrite: () => file.rewrite() };
      }
      case "correlation": {
        const file = this.correlation(name);
        return { summary: file.summary, rewrite: () => file.rewrite() };
      }
      case "casl": {
        const file = this.casl(name);
        return { summary: { blocks: caslBlockNames(file).join(", ") }, rewrite: () => file.rewrite() };
      }
      case "pseudopotential": {
        const file = this.pseudopotential(name);
        const { channels, grid, local } = file.potential;
        return {
          summary: { charge: file.charge, channels: channels.length, local, points: grid.length },
          rewrite: () => file.rewrite(),
        };
      }
      case "expval": {
        const file = this.parsed(name, parseExpval);
        const summary = { periodicity: file.periodicity, sets: file.sets.map((set) => set.name).join(", ") };
        return { summary, rewrite: () => file.rewrite() };
      }
      case "history": {
        const file = this.parsed(name, parseHistory);
        return {
          summary: { method: file.method, rows: file.iterations.length, columns: file.labels.join(" ") },
          rewrite: () => file.rewrite(),
        };
      }
      case "walkers":
        throw new RequestError(`${this.folder.path(name)}: ${NO_WALKER_LAYOUT}`);
      default:
        return { summary: { read: false }, rewrite: () => this.folder.read(name) ?? "" };
    }
  }

  private parsed<T>(name: string, parse: (file: TextFile, warnings: Warnings) => T, namedAt?: Position): T {
    return entry(this.read, name, () => parse(readText(this.folder, name, namedAt), this.warnings)) as T;
  }
}
