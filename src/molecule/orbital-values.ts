/** Lays a basis out for wasm/kernels/orbitals.ts, which evaluates it. */
import { entry, range } from "../arrays.js";
import type { Arena } from "../linalg/wasm/arena.js";
import { isPlainGaussian, basisSize, type Nucleus, type Primitive, type RadialForm, type Shell } from "./basis.js";
import { factorial } from "./harmonics.js";
import { placeShells } from "./shells.js";

/** How many rows to evaluate: the value; ∂x, ∂y, ∂z and ∇² too; ∂xx, ∂yy, ∂xy, ∂xz and ∂yz too. */
export const Rows = { value: 1, laplacian: 5, hessian: 10 } as const;

const RADIAL_FORMS: readonly RadialForm[] = ["gaussian", "slater", "pade", "cuspless"];
/** In float64. */
const Size = { basis: 8, centre: 9, primitive: 6, shell: 5, level: 18 } as const;

export interface OrbitalLayout {
  readonly nuclei: readonly Nucleus[];
  readonly basis: readonly Shell[];
  /** The coefficients of each orbital. Shells that none of them uses are left out; with no orbitals, all are kept. */
  readonly orbitals: readonly Float64Array[];
  /** Gaussians are skipped below e^−screening times the largest one. */
  readonly screening: number;
}

/** Other forms are never screened. */
const reach = (primitive: Primitive) => (isPlainGaussian(primitive) ? primitive.exponent : 0);
const keyOf = ({ form, power, exponent }: Primitive) => `${form} ${power} ${exponent}`;

export class OrbitalValues {
  /** Where the next evaluation is. */
  readonly point: Float64Array;
  /** The length of a row of orbitals. */
  readonly stride: number;
  /** Rows of `functionStride` numbers. Basis function k is scales[k] times the number in slots[k]. */
  readonly functions: Float64Array;
  readonly functionStride: number;
  readonly slots: Int32Array;
  readonly scales: Float64Array;
  /** After an evaluation: each nucleus's squared distance, and each shell's R, R′/r and (R′/r)′/r, by these offsets. */
  readonly records: Float64Array;
  readonly distanceAt: Int32Array;
  readonly radialAt: Int32Array;
  private readonly recordsAt: number;
  private readonly kernels: Arena["kernels"];

  constructor(arena: Arena, { nuclei, basis, orbitals, screening }: OrbitalLayout) {
    const firsts = placeShells(basis).map(({ offset }) => offset);
    const isUsed = (shell: number) =>
      orbitals.length === 0 ||
      orbitals.some((row) => row.subarray(firsts[shell], firsts[shell] + 2 * basis[shell].l + 1).some((c) => c !== 0));
    const used = range(basis.length).filter((shell) => basis[shell].primitives.length > 0 && isUsed(shell));
    const primitiveCount = used.reduce((count, shell) => count + basis[shell].primitives.length, nuclei.length);
    const functionCount = basisSize(basis);
    this.kernels = arena.kernels;
    this.slots = new Int32Array(functionCount);
    this.scales = new Float64Array(functionCount);
    this.radialAt = new Int32Array(basis.length).fill(-1);
    this.distanceAt = Int32Array.from(nuclei, (_, centre) => Size.basis + Size.centre * centre + 4);

    const records = (this.records = arena.float64(
      Size.basis + Size.centre * nuclei.length + (Size.primitive + 2) * primitiveCount + Size.shell * used.length,
    ));
    this.recordsAt = records.byteOffset;
    const pointer = (offset: number) => records.byteOffset + 8 * offset;
    const setWords = (offset: number, words: number[]) =>
      new Uint32Array(records.buffer, pointer(offset), words.length).set(words);
    let free = Size.basis + Size.centre * nuclei.length;
    const append = (values: number[]) => {
      records.set(values, free);
      return (free += values.length) - values.length;
    };

    let slot = 0;
    nuclei.forEach(({ position }, centre) => {
      const sorted = (shell: number) => basis[shell].primitives.toSorted((a, b) => reach(a) - reach(b));
      const shells = used
        .filter((shell) => basis[shell].centre === centre)
        .sort((a, b) => reach(sorted(a)[0]) - reach(sorted(b)[0]));
      const primitives = shells.flatMap(sorted).sort((a, b) => reach(a) - reach(b));
      const [places, start] = [new Map<string, number>(), free];
      const placeOf = (p: Primitive) =>
        entry(places, keyOf(p), () => append([0, 0, 0, p.exponent, p.power, RADIAL_FORMS.indexOf(p.form)]));
      primitives.filter((primitive) => !isPlainGaussian(primitive)).forEach(placeOf);
      const gaussians = free;
      primitives.forEach(placeOf);
      const end = free;
      // Gaussians are evaluated in pairs, so there is one to spare.
      append(Array<number>(Size.primitive).fill(0));
      const [shellsStart, firstSlot] = [append(Array<number>(Size.shell * shells.length).fill(0)), slot];
      shells.forEach((shell, at) => {
        const terms = free;
        for (const primitive of sorted(shell))
          setWords(append([primitive.coefficient, 0]) + 1, [pointer(placeOf(primitive))]);
        this.radialAt[shell] = shellsStart + Size.shell * at;
        setWords(this.radialAt[shell] + 3, [basis[shell].l, pointer(terms), pointer(free)]);
        slot = this.assignSlots(firsts[shell], basis[shell].l, slot);
      });
      slot += 2 - (slot % 2);
      const record = Size.basis + Size.centre * centre;
      records.set([...position, primitives.length > 0 ? reach(primitives[0]) : Infinity], record);
      setWords(record + 5, [
        ...[start, gaussians, end, shellsStart, shellsStart + Size.shell * shells.length].map(pointer),
        8 * firstSlot,
      ]);
    });

    this.functionStride = slot;
    this.stride = orbitals.length + (orbitals.length % 2);
    this.functions = arena.float64(Rows.hessian * slot);
    const coefficients = arena.float64(this.stride * slot);
    orbitals.forEach((row, k) =>
      row.forEach((value, at) => (coefficients[k * slot + this.slots[at]] += value * this.scales[at])),
    );
    const harmonics = arena.float64(7 * Size.level).subarray(2 * Size.level + 4);
    harmonics[0] = 1;
    records[3] = screening;
    const centres = [pointer(Size.basis), pointer(Size.basis + Size.centre * nuclei.length)];
    setWords(4, [
      ...centres,
      this.functions.byteOffset,
      8 * slot,
      coefficients.byteOffset,
      this.stride,
      harmonics.byteOffset,
    ]);
    this.point = records.subarray(0, 3);
  }

  /** Writes rows of orbitals into an array of the arena, from `offset` on. */
  evaluate(rows: number, out: Float64Array, offset = 0): void {
    this.kernels.evaluateOrbitals(this.recordsAt, rows, out.byteOffset + 8 * offset);
  }

  /** Writes rows of the basis functions at a pointer. */
  evaluateFunctions(rows: number, out: number): void {
    this.kernels.evaluateFunctions(this.recordsAt, rows, out);
  }

  private assignSlots(first: number, l: number, slot: number): number {
    for (let m = -l; m <= l; m++) {
      this.slots[first + l + m] = slot + (m > 0 ? 2 * m - 1 : -2 * m);
      this.scales[first + l + m] = Math.sqrt(
        (((2 * l + 1) * (m === 0 ? 1 : 2)) / (4 * Math.PI)) * factorial(l + m) * factorial(l - m),
      );
    }
    return slot + 2 * l + 1;
  }
}
