/** The determinant of lowest energy, by direct minimisation over the real elements of Θ. */
import { range } from "../../arrays.js";
import { minimise } from "../../linalg/minimise.js";
import { dot, norm, projectOut, scaled, splitRows } from "../../linalg/rows.js";
import type { Random } from "../../random.js";
import { type Integrals, nonZeroIntegrals } from "../integrals.js";
import { type OrbitalForm, thetaCount, thetaPlaces, upCount } from "./form.js";

export interface MeanField {
  readonly energy: number;
  /** The parameters of Θ, whose columns are orthonormal. */
  readonly theta: Float64Array;
}

const STARTS = 5;

class Energy {
  private readonly places: Int32Array;
  private readonly indices: Uint8Array;
  private readonly values: Float64Array;

  constructor(
    private readonly integrals: Integrals,
    private readonly form: OrbitalForm,
  ) {
    this.places = thetaPlaces(form).subarray(0, 2 * form.orbitals * form.sector.electrons);
    const [indices, values]: number[][] = [[], []];
    for (const { value, p, q, r, s } of nonZeroIntegrals(integrals)) {
      if (r < 0) break;
      indices.push(p, q, r, s);
      // Each stands for eight, of which some may be the same.
      values.push(value / (p === q ? 2 : 1) / (r === s ? 2 : 1) / (p === r && q === s ? 2 : 1));
    }
    [this.indices, this.values] = [Uint8Array.from(indices), Float64Array.from(values)];
  }

  /** Orthonormal columns of Θ, and the triangular matrix by which each is made from the given ones. */
  orthonormal(theta: Float64Array): { units: Float64Array[]; makers: Float64Array[] } {
    const n = this.form.sector.electrons;
    const [units, makers]: Float64Array[][] = [[], []];
    for (let k = 0; k < n; k++) {
      const column = Float64Array.from(
        { length: 2 * this.form.orbitals },
        (_, p) => theta.at(this.places[p * n + k] < 0 ? Infinity : this.places[p * n + k]) ?? 0,
      );
      const rest = projectOut(column, units);
      const [length, shares] = [norm(rest), units.map((unit) => dot(unit, column))];
      makers.push(
        Float64Array.from(
          { length: n },
          (_, x) => makers.reduce((value, maker, l) => value - shares[l] * maker[x], Number(x === k)) / length,
        ),
      );
      units.push(scaled(rest, 1 / length));
    }
    return { units, makers };
  }

  /** The inverse of the gathering in `orthonormal`. Tied elements add up. */
  scatter(element: (p: number, k: number) => number, add: boolean): Float64Array {
    const [n, theta] = [this.form.sector.electrons, new Float64Array(thetaCount(this.form))];
    this.places.forEach((place, at) => {
      if (place >= 0) theta[place] = (add ? theta[place] : 0) + element(Math.floor(at / n), at % n);
    });
    return theta;
  }

  evaluate = (theta: Float64Array): { value: number; gradient: Float64Array } => {
    const size = 2 * this.form.orbitals;
    const { units, makers } = this.orthonormal(theta);
    const density = new Float64Array(size * size);
    for (const unit of units)
      for (let p = 0; p < size; p++) for (let q = 0; q < size; q++) density[p * size + q] += unit[p] * unit[q];
    const { fock, value } = this.fock(density);
    const rows = splitRows(fock, size);
    const pushes = units.map((unit) =>
      projectOut(
        Float64Array.from(rows, (row) => 2 * dot(row, unit)),
        units,
      ),
    );
    return {
      value,
      gradient: this.scatter((p, x) => pushes.reduce((total, push, k) => total + push[p] * makers[k][x], 0), true),
    };
  };

  private fock(density: Float64Array): { fock: Float64Array; value: number } {
    const { orbitals: m, oneElectron, coreEnergy } = this.integrals;
    const { indices, values } = this;
    const size = 2 * m;
    const [coulomb, exchange] = [new Float64Array(m * m), new Float64Array(size * size)];
    const charge = coulomb.map(
      (_, at) =>
        density[Math.floor(at / m) * size + (at % m)] + density[(Math.floor(at / m) + m) * size + (at % m) + m],
    );
    const blocks = this.form.determinant === "ghf" ? [0, m, m * size, m * size + m] : [0, m * size + m];
    for (let at = 0; at < values.length; at++) {
      const [p, q, r, s, value] = [
        indices[4 * at],
        indices[4 * at + 1],
        indices[4 * at + 2],
        indices[4 * at + 3],
        values[at],
      ];
      coulomb[p * m + q] += 2 * value * charge[r * m + s];
      coulomb[r * m + s] += 2 * value * charge[p * m + q];
      for (const block of blocks) {
        exchange[block + p * size + r] += value * density[block + q * size + s];
        exchange[block + q * size + r] += value * density[block + p * size + s];
        exchange[block + p * size + s] += value * density[block + q * size + r];
        exchange[block + q * size + s] += value * density[block + p * size + r];
      }
    }
    let value = coreEnergy;
    const fock = density.map((element, at) => {
      const [row, column] = [Math.floor(at / size), at % size];
      const [p, q, like] = [row % m, column % m, row < m === column < m];
      const one = like ? oneElectron[p * m + q] : 0;
      const two = (like ? coulomb[p * m + q] + coulomb[q * m + p] : 0) - exchange[at] - exchange[column * size + row];
      value += element * (one + two / 2);
      return one + two;
    });
    return { fock, value };
  }
}

/** The lowest of several minima: from the first orbitals in the file's order, and from random ones. */
export function meanField(integrals: Integrals, form: OrbitalForm, random: Random): MeanField {
  const energy = new Energy(integrals, form);
  const [m, up] = [form.orbitals, upCount(form)];
  const minima = range(STARTS).map((start) => {
    const element = (p: number, k: number) =>
      Number(start === 0 && p === (k < up ? k : m + k - up)) +
      (start > 0 && p < m === k < up ? 1 : 0.05) * random.symmetric();
    const tidy = (theta: Float64Array) => {
      const { units } = energy.orthonormal(theta);
      return energy.scatter((p, k) => units[k][p], false);
    };
    // The second pass starts from orthonormal columns again, where the problem is well scaled.
    const { point, value } = minimise(
      energy.evaluate,
      tidy(minimise(energy.evaluate, tidy(energy.scatter(element, false)), 40).point),
      400,
    );
    return { energy: value, theta: tidy(point) };
  });
  return minima.reduce((best, found) => (found.energy < best.energy - 1e-9 ? found : best));
}
