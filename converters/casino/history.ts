/** vmc.hist and dmc.hist. Section 7.12 of CASINO's manual. */
import { InputError } from "../../src/errors.js";
import { fixedColumns, formatExponential, parseInRange, parseReal } from "../text/numbers.js";
import { joinLines, type Line, plainText, quote, type TextFile, type Warnings, words } from "../text/text-file.js";

export interface HistoryHeader {
  readonly title: string;
  /** VMC or DMC. */
  readonly method: string;
  /** The ion-ion energy. ETOT, the total local energy, already includes it. */
  readonly constantEnergy: number;
  readonly particles: number;
  readonly atoms: number;
  readonly basis: string;
  /** Without the iteration number. */
  readonly labels: readonly string[];
}

export interface History extends HistoryHeader {
  readonly version: number;
  readonly interaction: string;
  readonly cells: number;
  readonly periodic: boolean;
  readonly iterations: Float64Array;
  /** One for each label. */
  readonly columns: readonly Float64Array[];
  /** The first row after the last START STATS, from 0. */
  readonly statisticsStart: number | undefined;
  /** The rows at which a header is repeated or the iteration number falls back. */
  readonly restarts: readonly number[];
  rewrite(): string;
}

const NEWEST_VERSION = 1;
const HEADER_START = /^\s*#\s*Title\s*$/i;
const HEADER_END = /^\s*#\s*Raw\s+QMC\s+data/i;
/** This many rows with equally many decimals show that the columns have fixed widths. */
const FIXED_WIDTH_ROWS = 4;

export function isHistory({ lines }: TextFile): boolean {
  const first = lines.slice(0, 100).filter(({ text }) => text.trim());
  return first.some(({ text }) => HEADER_END.test(text) || /^\s*#\s*QMC\s+method/i.test(text));
}

/** Descriptions and values alternate until the labels. `end` is the index of the header's last line. */
function parseHeader({ lines, file }: TextFile, start: number, warnings: Warnings) {
  const entries: Line[] = [];
  let end = start;
  for (; !HEADER_END.test(lines.at(end)?.text ?? ""); end++) {
    const line = lines.at(end);
    if (line?.text.trim() === "") continue;
    if (!line?.text.trim().startsWith("#")) {
      const found = line ? quote(line.text) : "the end of the file";
      throw new InputError(line ?? lines.at(-1) ?? { file }, 'a header that ends with "# Raw QMC data"', found);
    }
    entries.push({ ...line, text: line.text.replace(/^\s*#/, "").replace(/\s/g, " ").trim() });
  }
  const place = (description: string) => {
    const at = entries.findIndex(({ text }, at) => at !== 1 && new RegExp(`^${description}`, "i").test(text));
    if (at >= 0 && at + 1 < entries.length) return at + 1;
    throw new InputError(lines[end], `${quote(description)} in the header`, "no such entry");
  };
  const entry = (description: string) => entries[place(description)];
  const count = (description: string, most = 1e9) =>
    parseInRange(entry(description), entry(description).text, quote(description), 0, most);
  const labels = entries.slice(place("Data items")).map(({ text }) => text.toUpperCase());
  if (labels.length !== count("Number of data columns"))
    throw new InputError(entry("Number of data columns"), "as many labels as columns", `${labels.length} labels`);
  const version = count("File version");
  if (version > NEWEST_VERSION)
    warnings.add(entry("File version"), `Version ${version} is read as version ${NEWEST_VERSION}.`);
  const header = {
    title: entry("Title").text,
    version,
    method: entry("QMC method").text.toUpperCase(),
    interaction: entry("Electron-electron").text,
    constantEnergy: parseReal(entry("Constant"), entry("Constant").text, "the constant energy"),
    particles: count("Number of electrons"),
    atoms: count("Number of atoms"),
    cells: count("Number of primitive cells"),
    basis: entry("Basis type").text,
    periodic: count("Periodic", 1) === 1,
    labels,
  };
  return { header, end };
}

/** Whether no row follows before the end of the file or the next header. */
function endsRun(lines: readonly Line[], at: number): boolean {
  do at++;
  while (lines.at(at)?.text.trim() === "");
  return at >= lines.length || HEADER_START.test(lines[at].text);
}

/** A row that is cut inside its last number still has all its columns, but fewer decimals than the rows before it. */
function lacksDecimals(lines: readonly Line[], at: number): boolean {
  const decimals = ({ text }: Line) => words(text).at(-1)?.split(".").at(1)?.length ?? 0;
  const before = lines.slice(Math.max(0, at - 20), at).filter(({ text }) => /^\s*\d/.test(text));
  const usual = new Set(before.map(decimals));
  return before.length >= FIXED_WIDTH_ROWS && usual.size === 1 && decimals(lines[at]) < decimals(before[0]);
}

export function parseHistory(file: TextFile, warnings: Warnings): History {
  const { lines } = file;
  const { header, end } = parseHeader(file, 0, warnings);
  const names = ["the iteration", ...header.labels];
  // Every value takes two characters, which bounds the rows that the file can hold.
  const room = lines.reduce((rows, { text }) => rows + Number(text.length >= 2 * names.length - 1), 0);
  const table = names.map(() => new Float64Array(room));
  const restarts: number[] = [];
  let statisticsStart: number | undefined;
  let rows = 0;
  for (let at = end + 1; at < lines.length; at++) {
    const line = lines[at];
    let cells = words(line.text);
    if (cells.length === 0) continue;
    if (HEADER_START.test(line.text)) {
      const next = parseHeader(file, at, warnings);
      for (const key of ["method", "particles", "constantEnergy", "labels"] as const)
        if (String(next.header[key]) !== String(header[key]))
          throw new InputError(line, `an appended run with the same ${key}`, quote(String(next.header[key])));
      restarts.push(rows);
      // The appended run has its own equilibration.
      statisticsStart = undefined;
      at = next.end;
    } else if (cells[0].startsWith("#")) {
      if (/^\s*#+\s*START\s+STATS/i.test(line.text)) statisticsStart = rows;
    } else {
      if (cells.length < names.length) cells = fixedColumns(line.text);
      if (endsRun(lines, at) && (cells.length < names.length || lacksDecimals(lines, at))) {
        warnings.add(line, "This row is unfinished, and is left out.");
        continue;
      }
      if (cells.length !== names.length)
        throw new InputError(line, `an iteration number and ${names.length - 1} values`, `${cells.length} words`);
      for (let column = 0; column < cells.length; column++) {
        const value = Number(cells[column]);
        table[column][rows] = Number.isFinite(value) ? value : parseReal(line, cells[column], names[column]);
      }
      if (rows > 0 && table[0][rows] <= table[0][rows - 1] && restarts.at(-1) !== rows) restarts.push(rows);
      rows++;
    }
  }
  const [iterations, ...columns] = table.map((column) => column.subarray(0, rows));
  const rewrite = () => plainText(file);
  return { ...header, iterations, columns, statisticsStart, restarts, rewrite };
}

/** For a molecule. It ends with a line end, as does each row. */
export function formatHistoryHeader(header: HistoryHeader): string {
  const entries = [
    ["Title", header.title.replace(/\s+/g, " ")],
    ["File version number", NEWEST_VERSION],
    ["QMC method (VMC, DMC, PIMC, AFMC or RMC)", header.method.toUpperCase()],
    ["Electron-electron interaction type (interaction keyword)", "coulomb"],
    ["Constant (ion-ion) energy", formatExponential(header.constantEnergy, 16).toUpperCase().trim()],
    ["Number of electrons (and other particles) in simulation", header.particles],
    ["Number of atoms per primitive cell", header.atoms],
    ["Number of primitive cells", 1],
    ["Basis type (from atom_basis_type keyword - formerly btype)", header.basis],
    ["Periodic (0=NO; 1=YES)", 0],
    ["Number of data columns (excluding iteration number)", header.labels.length],
    ["Data items", ...header.labels],
    ["Raw QMC data"],
  ];
  return joinLines(entries.flat().map((entry) => `# ${entry}`));
}

export function formatHistoryRow(iteration: number, values: ArrayLike<number>): string {
  let row = String(iteration).padEnd(10);
  for (let at = 0; at < values.length; at++) row += ` ${formatExponential(values[at], 16)}`;
  return `${row.toUpperCase()}\n`;
}
