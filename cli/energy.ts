import type { Estimate } from "../src/montecarlo/statistics/estimate.js";
import type { EnergyOptions, ExactEnergy } from "../workflows/energy.js";
import type { VariationalEnergy } from "../workflows/estimate.js";
import type { ProjectedEnergy } from "../workflows/projection/summary.js";
import {
  action,
  type Command,
  numberArgument,
  OWN_WAVEFUNCTION,
  runCommand,
  withContractionOptions,
  withOrbitalOptions,
  withSamplingOptions,
} from "./command.js";
import { table } from "../workflows/describe.js";
import { formatEstimate, formatValue } from "../workflows/numbers.js";
import { symmetryRows, withSymmetryOptions } from "./symmetry.js";

type SampledEnergy = Omit<VariationalEnergy, "method"> & { readonly method: "sum" | "vmc" | "dmc" | "lrdmc" };

const withUnit = (text: string, unit: string | undefined, power = "") => (unit ? `${text} ${unit}${power}` : text);

const exactRows = ({ unit, energy, energies, spinSquared, dimension, symmetry }: ExactEnergy) => [
  ...symmetryRows(symmetry),
  ["dimension", String(dimension)],
  ...energies.map((value, n) => [
    energies.length > 1 ? `energy ${n}` : "energy",
    withUnit(formatEstimate(value, energy.error), unit),
    ...(spinSquared ? [`⟨S²⟩ = ${spinSquared[n].toFixed(3)}`] : []),
  ]),
];

function variationalRows({
  unit,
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
}: SampledEnergy) {
  return [
    ["energy", withUnit(formatEstimate(energy.mean, energy.error), unit)],
    ...(Object.entries(components ?? {}) as [string, Estimate][])
      .filter(([, { mean }]) => mean !== 0)
      .map(([name, { mean, error }]) => [
        `  ${name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)}`,
        withUnit(formatEstimate(mean, error), unit),
      ]),
    ...(dipole ? [["dipole", `${dipole.map(({ mean, error }) => formatEstimate(mean, error)).join(" ")} e·bohr`]] : []),
    ["variance", withUnit(variance.toPrecision(4), unit, "²")],
    [method === "sum" ? "configurations" : "samples", String(samples)],
    ...(autocorrelationTime === undefined ? [] : [["autocorrelation time", autocorrelationTime.toFixed(1)]]),
    ...(acceptance === undefined ? [] : [["acceptance", `${(100 * acceptance).toFixed(1)}%`]]),
    ...(truncationError === undefined ? [] : [["truncation error", truncationError.toExponential(1)]]),
    ...(effectiveSamples === undefined ? [] : [["effective samples", effectiveSamples.toFixed(0)]]),
    ...(backend === "cpu" ? [] : [["back end", backend]]),
    ...(lanczos ? [["after a Lanczos step", formatEstimate(lanczos.energy.mean, lanczos.energy.error)]] : []),
  ];
}

function projectionRows({
  timeStep,
  latticeSpacing,
  population,
  nonLocal,
  extrapolation,
}: Partial<Omit<ProjectedEnergy, "method">>) {
  const size = timeStep === undefined ? "lattice spacing" : "time step";
  const points = extrapolation?.points.map((point) => [
    `at the ${size} ${(point.timeStep ?? point.latticeSpacing ?? 0).toPrecision(3)}`,
    `${formatEstimate(point.energy.mean, point.energy.error)} hartree`,
  ]);
  if (population === undefined) return [];
  return [
    ...(points ?? [
      [
        size,
        `${(timeStep ?? latticeSpacing ?? 0).toPrecision(3)} ${timeStep === undefined ? "bohr" : "hartree⁻¹"}, whose bias is not in the error bar`,
      ],
    ]),
    ["population", String(population)],
    ...(nonLocal ? [["non-local potentials", nonLocal]] : []),
  ];
}

export function describeEnergy(result: ExactEnergy | SampledEnergy): string[] {
  const green = [...(result.oneBody ?? []), ...(result.twoBody ?? [])];
  return table([
    ...(result.method === "exact" ? exactRows(result) : [...variationalRows(result), ...projectionRows(result)]),
    ...(result.unit ? [] : [["unit", "that of the couplings"]]),
    ...green.map(({ indices, value, error }) => [`G ${indices.join(" ")}`, formatValue(value, error)]),
  ]);
}

export function energyCommand(program: Command): void {
  const example = "stan.in --method exact --states 4";
  const command = withContractionOptions(
    withSamplingOptions(
      runCommand(program, "energy", "compute the energy of the input's model or wavefunction", example),
    ),
  )
    .requiredOption("--method <method>", "exact, sum, vmc, dmc or lrdmc")
    .option(...OWN_WAVEFUNCTION)
    .option("--states <k>", "number of levels, counting multiplicity (default: 1)", numberArgument)
    .option("--green", "also measure the input's one- and two-body Green functions")
    .option("--lanczos", "also take a Lanczos step from the wavefunction")
    .option("--time-step <tau>", "of DMC (default: that of a DMC input, or by the nuclear charge)", numberArgument)
    .option("--lattice-spacing <a>", "of LRDMC, in bohr (default: 0.3/Z)", numberArgument)
    .option("--meshes <n>", "of LRDMC: 1 (the default) or 2", numberArgument)
    .option("--t-moves", "let electrons hop by the non-local potentials")
    .option("--no-t-moves", "localise them instead (default: as the input's code does)")
    .option("--population <n>", "target weight of all chains together", numberArgument)
    .option("--equilibration <steps>", "steps before the averages start", numberArgument)
    .option("--extrapolate", "project at three step sizes, and extrapolate to zero")
    .option("--out <dir>", "for a projection's checkpoint and last walkers")
    .option("--force", "overwrite files of the same names");
  withSymmetryOptions(withOrbitalOptions(command)).action(
    action<EnergyOptions>(async (path, options) => {
      const result = await (await import("../workflows/energy.js")).energy(path, options);
      return { result, lines: describeEnergy(result) };
    }),
  );
}
