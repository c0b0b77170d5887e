import type { Estimate } from "../src/montecarlo/statistics/estimate.js";
import type { EnergyOptions, EnergyResult, ExactEnergy } from "../workflows/energy.js";
import type { VariationalEnergy } from "../workflows/estimate.js";
import { action, type Command, numberArgument, OWN_WAVEFUNCTION, runCommand, withSamplingOptions } from "./command.js";
import { formatEstimate, formatValue, table } from "./print.js";
import { symmetryRows, withSymmetryOptions } from "./symmetry.js";

const exactRows = ({ energy, energies, spinSquared, dimension, symmetry }: ExactEnergy) => [
...symmetryRows(symmetry),
  ["dimension", String(dimension)],
  ...energies.map((value, n) => [
    energies.length > 1 ? `energy ${n}` : "energy",
    formatEstimate(value, energy.error),
    ...(spinSquared ? [`⟨S²⟩ = ${spinSquared[n].toFixed(3)}`] : []),
  ]),
];

function variationalRows({
  method,
  energy,
  variance,
  samples,
  autocorrelationTime,
  acceptance,
  lanczos,
  components,
  dipole,
  backend,
  truncationError,
  effectiveSamples,
}: VariationalEnergy) {
  return [
    ["energy", formatEstimate(energy.mean, energy.error)],
    ...(Object.entries(components ?? {}) as [string, Estimate][])
      .filter(([, { mean }]) => mean !== 0)
      .map(([name, { mean, error }]) => [
        `  ${name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}`,
        formatEstimate(mean, error),
      ]),
    ...(dipole ? [["dipole", dipole.map(({ mean, error }) => formatEstimate(mean, error)).join(" ")]] : []),
    ["variance", variance.toPrecision(4)],
    [method === "sum" ? "configurations" : "samples", String(samples)],
    ...(autocorrelationTime === undefined ? [] : [["autocorrelation time", autocorrelationTime.toFixed(1)]]),
    ...(acceptance === undefined ? [] : [["acceptance", `${(100 * acceptance).toFixed(1)}%`]]),
    ...(truncationError === undefined ? [] : [["truncation error", truncationError.toExponential(1)]]),
    ...(effectiveSamples === undefined ? [] : [["effective samples", effectiveSamples.toFixed(0)]]),
    ...(backend === "cpu" ? [] : [["back end", backend]]),
    ...(lanczos ? [["after a Lanczos step", formatEstimate(lanczos.energy.mean, lanczos.energy.error)]] : []),
  ];
}

export function describeEnergy(result: EnergyResult): string[] {
  const green = [...(result.oneBody ?? []), ...(result.twoBody ?? [])];
  return table([
    ...(result.method === "exact" ? exactRows(result) : variationalRows(result)),
    ...green.map(({ indices, value, error }) => [`G ${indices.join(" ")}`, formatValue(value, error)]),
  ]);
}

export function energyCommand(program: Command): void {
  const example = "stan.in --method exact --states 4";
  const command = withSamplingOptions(
    runCommand(program, "energy", "compute the energy of the input's model or wavefunction", example),
  )
    .requiredOption("--method <method>", "exact, sum or vmc")
    .option(...OWN_WAVEFUNCTION)
    .option("--states <k>", "number of levels, counting multiplicity (default: 1)", numberArgument)
    .option("--green", "also measure the input's one- and two-body Green functions")
    .option("--lanczos", "also take a Lanczos step from the wavefunction");
  withSymmetryOptions(command).action(
    action<EnergyOptions>(async (path, options) => {
      const result = await (await import("../workflows/energy.js")).energy(path, options);
      return { result, lines: describeEnergy(result) };
    }),
  );
}
