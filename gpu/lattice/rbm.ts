import { range } from "../../src/arrays.js";
import type { LatticeWavefunction } from "../../src/wavefunctions/lattice-wavefunction.js";
import type { RbmSpec } from "../../src/wavefunctions/rbm/rbm.js";
import {
  each,
  exponential,
  matmul,
  minus,
  type Pair,
  plus,
  polar,
  reciprocal,
  scaled,
  sizeOf,
  times,
} from "../program/complex.js";
import { concat, type Value, where } from "../program/expression.js";
import { changeOf, type Factor, fromExponent, pairNamed, partNumbers, partsNamed } from "./factor.js";
import { sumLinks } from "./links.js";

/** Over axis 1, by halves. */
function product(factors: Pair): Pair {
  const length = factors.re.shape[1];
  if (length === 1) return each(factors, (part) => part.take(0, 1));
  const half = length >> 1;
  const [left, right] = [0, half].map((start) => each(factors, (part) => part.slice(1, start, start + half)));
  const even = product(times(left, right));
  return length % 2 === 0
    ? even
    : times(
        even,
        each(factors, (part) => part.take(length - 1, 1)),
      );
}

const choose = (condition: Value, a: Pair, b: Pair): Pair => ({
  re: where(condition, a.re, b.re),
  im: a.im && b.im && where(condition, a.im, b.im),
});

/** Π cosh θ for [batch, units], with the shares e^θ/2cosh θ and e^−θ/2cosh θ. No exponent in it is positive. */
function hiddenLayer(angles: Pair, weights: Pair) {
  const isFalling = angles.re.less(0);
  const folded = scaled(angles, where(isFalling, -1, 1));
  const damping = exponential(scaled(folded, -2));
  const sum = { re: damping.re.add(1), im: damping.im };
  const { magnitude, unit } = polar(sum);
  const larger = reciprocal(sum);
  const smaller = times(damping, larger);
  const errors = sizeOf(angles).add(sizeOf(weights).reduce("largest", 0)).add(1).div(magnitude.min(1));
  return {
    logAbs: folded.re.add(magnitude.mul(0.5).apply("log")).sum(1),
    unit: folded.im && product(times(unit, { re: folded.im.apply("cos"), im: folded.im.apply("sin") })),
    risk: errors.mul(errors).sum(1).apply("sqrt"),
    rising: choose(isFalling, smaller, larger),
    falling: choose(isFalling, larger, smaller),
  };
}

/** exp(θ₀)·Π cosh θₕ */
export function rbm(spec: RbmSpec, { complex, parameterCount }: LatticeWavefunction, sites: number): Factor {
  const [inputs, units] = [2 * sites + 1, spec.hidden + 1];
  const links = range(spec.input.length).map((k) => ({
    feature: spec.input[k] * units + spec.unit[k],
    parameter: spec.parameter[k],
    factor: spec.factor[k],
  }));
  return {
    prepare(parameters) {
      const parts = partNumbers(complex).map((part) => {
        const weights = new Float64Array(inputs * units);
        for (const { feature, parameter, factor } of links)
          weights[feature] += factor * parameters[2 * parameter + part];
        return weights;
      });
      return { tables: partsNamed("rbm", parts) };
    },
    at(occupied, tables) {
      const all = pairNamed(tables, "rbm", [inputs, units], complex);
      const [zeros, ones] = [occupied.zeros.expand(1), occupied.zeros.add(1).expand(1)];
      const visible = concat([occupied.occupations.mul(2).sub(1), ones], 1);
      const biases = each(all, (part) => part.take(0, 1));
      const addends = scaled(biases, visible);
      const linear = fromExponent(
        each(addends, (part) => part.sum(1)),
        occupied,
      );
      const weights = each(all, (part) => part.slice(1, 1, units));
      const layer = units > 1 ? hiddenLayer(matmul({ re: visible }, weights), weights) : undefined;
      return {
        logAbs: linear.logAbs.add(layer?.logAbs ?? 0),
        unit: layer?.unit ? times(linear.unit, layer.unit) : linear.unit,
        risk: sizeOf(addends)
          .sum(1)
          .add(layer?.risk ?? 0),
        ratios(moves) {
          const ratio = exponential(scaled(changeOf(biases, moves, 0), 2));
          if (!layer) return { ratio };
          const changes = each(changeOf(weights, moves, 0), (part) => part.transpose());
          const [rise, fall] = [layer.rising, layer.falling].map((share, k) =>
            times(
              each(share, (part) => part.expand(2)),
              exponential(scaled(changes, k === 0 ? 2 : -2)),
            ),
          );
          return { ratio: times(ratio, product(plus(rise, fall))) };
        },
        derivatives() {
          const tanh = layer && minus(layer.rising, layer.falling);
          const slopes = tanh
            ? { re: concat([ones, tanh.re], 1), im: tanh.im && concat([zeros, tanh.im], 1) }
            : { re: ones };
          const features = each(slopes, (part) =>
            visible
              .expand(2)
              .mul(part.expand(1))
              .reshape(-1, inputs * units),
          );
          return sumLinks(features, links, parameterCount);
        },
      };
    },
  };
}
