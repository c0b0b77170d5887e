import binary from "./binary.js";

/** The functions of kernels/index.ts. Vectors are passed as byte offsets into the memory. */
export interface Kernels {
  heapBase(): number;
  dot(x: number, y: number, length: number): number;
  axpy(a: number, x: number, y: number, length: number): void;
  combine(a: number, x: number, b: number, y: number, length: number): number;
  rotate(c: number, s: number, x: number, y: number, length: number): void;
  choleskySolve(matrix: number, size: number, stride: number, vector: number): number;
  addComplex(
    re: number,
    im: number,
    sign: number,
    x: number,
    xGap: number,
    y: number,
    yGap: number,
    length: number,
  ): void;
  dotComplex(sign: number, x: number, xGap: number, y: number, yGap: number, length: number, out: number): void;
  reflectRows(matrix: number, gap: number, first: number, size: number, work: number, sum: number): void;
  pfaffians(
    complex: boolean,
    matrices: number,
    count: number,
    size: number,
    stride: number,
    checked: boolean,
    scratch: number,
    out: number,
  ): void;
  factorSkew(
    complex: boolean,
    matrix: number,
    size: number,
    stride: number,
    pivots: number,
    off: number,
    scratch: number,
  ): void;
  solveSkew(
    complex: boolean,
    factors: number,
    size: number,
    stride: number,
    off: number,
    rows: number,
    rowBytes: number,
  ): void;
  pairRebuild(state: number): void;
  pairRatio(state: number, a: number, toA: number, b: number, toB: number): void;
  pairAccept(state: number, a: number, toA: number, b: number, toB: number): void;
  pairDerivatives(state: number, first: number, count: number, out: number): void;
  invertComplex(skew: boolean, matrix: number, size: number, stride: number, work: number): number;
  invertReal(skew: boolean, matrix: number, size: number, stride: number, work: number): number;
  replaceRow(inverse: number, size: number, stride: number, a: number, row: number): void;
  replaceSkewRow(inverse: number, size: number, stride: number, a: number, row: number, work: number): void;
  multiplyRows(matrix: number, count: number, bytes: number, vector: number, out: number): void;
  combineRows(matrix: number, count: number, bytes: number, weights: number, skipped: number, out: number): void;
  weighFiveRows(rows: number, bytes: number, plus: number, minus: number, out: number): void;
  replaceShare(matrix: number, bytes: number, values: number, share: number, total: number): void;
  evaluateFunctions(basis: number, rows: number, out: number): void;
  evaluateOrbitals(basis: number, rows: number, out: number): void;
  rbmMultiply(a: number, b: number, bytes: number, to: number): void;
  rbmMove(shares: number, factors: number, bytes: number, accept: boolean, out: number): void;
  contract(
    batches: number,
    rows: number,
    columns: number,
    depth: number,
    a: number,
    aRow: number,
    aDepth: number,
    b: number,
    bDepth: number,
    bColumn: number,
    c: number,
    add: boolean,
  ): void;
  scaleParts(x: number, length: number, re: number, im: number): void;
  normalise(x: number, length: number): number;
  dotPlain(x: number, y: number, length: number, out: number): void;
  orthonormalise(rows: number, count: number, length: number, out: number, outRow: number, outColumn: number): void;
  sameSpinRow(table: number, ofRows: boolean, string: number, stride: number, sums: number, out: number): number;
  runTask(job: number, task: number, scratch: number): number;
}

let compiled: object | undefined;

/** Compiled once, and handed to workers so that they share the optimised code. */
export function kernelModule(received?: object): object {
  return (compiled ??= received ?? new WebAssembly.Module(Buffer.from(binary, "base64")));
}

export function instantiate(memory: unknown, module = kernelModule()): Kernels {
  return new WebAssembly.Instance(module, { env: { memory } }).exports as Kernels;
}
