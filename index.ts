// The whole public API. Whatever is listed here is kept working in every later release.

export { type Archive, archive, type ArchiveOptions } from "./workflows/archive.js";
export { type ArrowValue, readArrow, writeArrow } from "./workflows/arrow/values.js";
export { check, type CheckOptions, type CheckResult } from "./workflows/check.js";
export type { Comparison, Verdict } from "./workflows/comparison.js";
export { type Conversion, convert, type ConvertOptions } from "./workflows/convert.js";
export { energy, type EnergyOptions, type EnergyResult, type ExactEnergy } from "./workflows/energy.js";
export type { ProjectedEnergy } from "./workflows/projection/summary.js";
export type { VariationalEnergy } from "./workflows/estimate.js";
export {
  type LocalEnergies,
  localEnergy,
  type LocalEnergyFile,
  type LocalEnergyFileOptions,
  type LocalEnergyOptions,
} from "./workflows/local-energy.js";
export { type Evaluation, type OpenOptions, openRun, type OpenRun } from "./workflows/open-run.js";
export {
  sample,
  sampleBatches,
  type SampleFileOptions,
  type SampleOptions,
  type Sampling,
} from "./workflows/sample.js";
export { type Evolution, type EvolutionStep, evolve, evolveSteps } from "./workflows/evolve.js";
export type { EvolveOptions, EvolveSource } from "./workflows/evolve/options.js";
export { type Export, exportOnnx, type ExportOptions } from "./workflows/export.js";
export { type MatrixBackend, type MatrixResults, openBackend } from "./workflows/matrix-backend.js";
export type { LinearSolver, WalkerFunction } from "./workflows/steps.js";
export { type Optimization, optimize, type OptimizeOptions } from "./workflows/optimize.js";
export { readMvmcParameters, readMvmcResults } from "./workflows/mvmc/read.js";
export { type Report, report, type ReportOptions } from "./workflows/report.js";
export { run, type RunOptions, type RunResult } from "./workflows/run.js";
export { inspect, type Inspection } from "./workflows/inspect.js";
export { readCasinoResults, readMolecule, readQmechaResults } from "./workflows/molecule/read.js";
export type { Format, RunSource } from "./workflows/locate.js";
export { readHphiResults, readIntegrals, readModel } from "./workflows/read.js";
export { type Statistics, stats, type StatsOptions } from "./workflows/stats.js";

export { type Diagnosis, doctor, type DoctorOptions } from "./bridge/doctor.js";
export {
  type PythonCallOptions,
  PythonError,
  type PythonOptions,
  type PythonSession,
  startPython,
} from "./bridge/host/python.js";

export { parseHphiEigenvector } from "./converters/hphi/eigenvector.js";

export type { Complex } from "./src/complex.js";
export { dmft, type DmftResult } from "./src/dmft/dmft.js";
export type { DmftOptions } from "./src/dmft/options.js";
export type { TimePoint } from "./src/dynamics/time-point.js";
export { EvolutionError, InputError, LossError, NumericalError, QmcBridgeError, RequestError } from "./src/errors.js";
export { type Diagonalization, diagonalize, type DiagonalizeOptions } from "./src/exact/diagonalize.js";
export { type MagnonOptions, type MagnonSolution, solveMagnons } from "./src/exact/magnons/solve.js";
export { basisStates, type LatticeState } from "./src/exact/state.js";
export { ModelBuilder } from "./src/lattice/builder.js";
export type { LatticeModel } from "./src/lattice/model.js";
export { factorizeSkew, invertSkew, logPfaffian, pfaffian, type SkewFactors, solveSkew } from "./src/linalg/skew.js";
export type { Tensor } from "./src/linalg/tensor.js";
export type { Molecule } from "./src/molecule/model.js";
export {
  extrapolateToZeroVariance,
  type VariancePoint,
  type ZeroVarianceFit,
} from "./src/montecarlo/statistics/zero-variance.js";
export type { Integrals } from "./src/orbitals/integrals.js";
export type { Progress } from "./src/task.js";
