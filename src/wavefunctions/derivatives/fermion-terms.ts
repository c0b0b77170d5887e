/**
 * Determinants and Pfaffians F are linear in each electron's functions χ. With B = −(½∇² + ∇ ln(ψ/F)·∇)/m, their share of
 * the kinetic energy is therefore d/dε ln F[χ + εBχ], and its derivatives are d/dε of those of ln F.
 */
import { range } from "../../arrays.js";
import { UpdatedInverse } from "../../linalg/updated-inverse.js";
import type { Arena } from "../../linalg/wasm/arena.js";
import { Rows } from "../../molecule/orbital-values.js";
import type { Pairing } from "../../molecule/pairing.js";
import { Expansion, type SlaterSpec } from "../slater/expansion.js";
import { SpinOrbitals } from "../slater/spin-orbitals.js";
import type { SpatialAnsatz } from "../spatial-ansatz.js";
import { type BasisRows, FunctionRows } from "./function-rows.js";
import type { DerivativeSums, LinearTerms } from "./linear-terms.js";

const EPSILON = 1e-6;

abstract class FermionTerms implements LinearTerms {
  private readonly others: Float64Array;
  private readonly unused: Float64Array;
  /** What the derivatives of ln F at the present ε count for. */
  protected slopeWeight = 0;

  /** @param factor F, as the walker holds it. */
  constructor(
    private readonly factor: SpatialAnsatz,
    protected readonly sums: DerivativeSums,
  ) {
    [this.others, this.unused] = [new Float64Array(sums.drifts.length), new Float64Array(sums.particles.count)];
  }

  add(): void {
    const { others } = this;
    this.factor.addGradients(others.fill(0), this.unused);
    for (let at = 0; at < others.length; at++) others[at] = this.sums.drifts[at] - others[at];
    this.evaluate(others);
    for (let side = -1; side <= 1; side += 2) {
      this.slopeWeight = side / (2 * EPSILON);
      this.addShifted(side * EPSILON);
    }
  }

  protected addRow(place: number, weight: number, row: Float64Array, from: number, length: number): void {
    const { logs, slopes } = this.sums;
    for (let k = 0; k < length && place >= 0; k++) {
      logs[place + k] += (weight * row[from + k]) / 2;
      slopes[place + k] += this.slopeWeight * weight * row[from + k];
    }
  }

  protected abstract evaluate(drifts: Float64Array): void;
  protected abstract addShifted(step: number): void;
}

/** The coefficients of determinants, and those of orbitals without cusp corrections. */
export class SlaterTerms extends FermionTerms {
  private readonly expansion: Expansion;
  private readonly spins;
  private readonly place: number;
  private readonly products: Float64Array;

  /** @param basis Needed if any orbital varies. */
  constructor(
    private readonly spec: SlaterSpec,
    private readonly basis: BasisRows | undefined,
    factor: SpatialAnsatz,
    sums: DerivativeSums,
    arena: Arena,
  ) {
    super(factor, sums);
    this.expansion = new Expansion(spec, arena);
    this.place = sums.placeOf(spec.coefficients);
    this.products = new Float64Array(spec.coefficients.length);
    this.spins = spec.spins.map(({ orbitals: own, columns: [{ length }] }, spin) => {
      const orbitals = new SpinOrbitals(own, arena);
      const { stride } = orbitals;
      return {
        orbitals,
        first: spin * sums.particles.up,
        values: new FunctionRows(stride, length, arena.float64(Rows.laplacian * stride * length)),
        cofactors: new Float64Array(stride),
        places: own.orbitals.map((row) => sums.placeOf(row)),
      };
    });
  }

  protected evaluate(drifts: Float64Array): void {
    const { particles, masses } = this.sums;
    for (const { orbitals, values, first } of this.spins) {
      for (let a = 0; a < values.count; a++)
        orbitals.evaluate(
          particles.positions,
          3 * (first + a),
          Rows.laplacian,
          values.rows,
          a * Rows.laplacian * values.size,
        );
      values.move(drifts, masses, first);
    }
    this.basis?.evaluate(this.sums, drifts);
  }

  protected addShifted(step: number): void {
    const { expansion, basis, products } = this;
    for (let spin = 0; spin < 2; spin++) {
      const { values } = this.spins[spin];
      values.shift(step);
      expansion.rebuild(spin, values.shifted, values.size);
    }
    expansion.weigh();
    for (let k = 0; k < products.length; k++) products[k] = expansion.productShares[k] / this.spec.coefficients[k] || 0;
    this.addRow(this.place, 1, products, 0, products.length);
    if (!basis) return;
    basis.shift(step);
    for (let spin = 0; spin < 2; spin++) {
      const { values, cofactors, places, first } = this.spins[spin];
      for (let a = 0; a < values.count; a++) {
        expansion.writeCofactors(spin, a, cofactors);
        for (let b = 0; b < places.length; b++)
          this.addRow(places[b], cofactors[b], basis.shifted, (first + a) * basis.size, basis.size);
      }
    }
  }
}

/** The pairing matrices and unpaired orbitals of a geminal power or a Pfaffian. */
export class PairingTerms extends FermionTerms {
  private readonly pfaffian: UpdatedInverse;
  /** By the sum of the two spins. */
  private readonly blocks: (Float64Array | undefined)[];
  private readonly places: number[];
  private readonly borderPlaces: number[][];
  private readonly row: Float64Array;

  constructor(
    private readonly pairing: Pairing,
    private readonly basis: BasisRows,
    factor: SpatialAnsatz,
    sums: DerivativeSums,
    arena: Arena,
  ) {
    super(factor, sums);
    const { antiparallel, parallel, unpaired } = pairing;
    this.pfaffian = new UpdatedInverse(arena, basis.count + unpaired.length, true);
    this.blocks = [parallel[0], antiparallel, parallel[1]];
    this.places = this.blocks.map((block) => sums.placeOf(block));
    this.borderPlaces = unpaired.map((column) => range(2).map((spin) => sums.placeOf(column[spin])));
    this.row = new Float64Array(basis.size);
  }

  protected evaluate(drifts: Float64Array): void {
    this.basis.evaluate(this.sums, drifts);
  }

  protected addShifted(step: number): void {
    const { basis, row } = this;
    const { size, count, shifted } = basis;
    const { particles } = this.sums;
    const { inverse, stride } = this.pfaffian;
    basis.shift(step);
    this.rebuild();
    for (let a = 0; a < count; a++) {
      const spin = particles.spinOf(a);
      for (let other = spin; other < 2; other++) {
        const place = this.places[spin + other];
        if (place < 0) continue;
        row.fill(0);
        for (let b = a + 1; b < count; b++)
          for (let l = 0; l < size && particles.spinOf(b) === other; l++)
            row[l] += inverse[a * stride + b] * shifted[b * size + l];
        for (let k = 0; k < size; k++) this.addRow(place + k * size, shifted[a * size + k], row, 0, size);
      }
      for (let u = 0; u < this.borderPlaces.length; u++)
        this.addRow(this.borderPlaces[u][spin], inverse[a * stride + count + u], shifted, a * size, size);
    }
  }

  private rebuild(): void {
    const { row, pfaffian } = this;
    const { size, count, shifted } = this.basis;
    const { particles } = this.sums;
    const { matrix, stride } = pfaffian;
    for (let a = 0; a < count; a++) {
      const spin = particles.spinOf(a);
      for (let b = a + 1; b < pfaffian.size; b++) {
        if (b < count && (b === a + 1 || b === particles.up)) {
          const block = this.blocks[spin + particles.spinOf(b)];
          row.fill(0);
          for (let k = 0; block && k < size; k++)
            for (let l = 0; l < size; l++) row[l] += shifted[a * size + k] * block[k * size + l];
        }
        const partner = b < count ? row : this.pairing.unpaired[b - count][spin];
        let element = 0;
        for (let l = 0, from = (b < count ? b : a) * size; partner && l < size; l++)
          element += partner[l] * shifted[from + l];
        matrix[b * stride + a] = -(matrix[a * stride + b] = element);
      }
    }
    pfaffian.rebuild();
  }
}
