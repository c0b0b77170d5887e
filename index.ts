// The whole public API. Whatever is listed here is kept working in every later release.

export {
  archive,
  check,
  convert,
  doctor,
  energy,
  evolve,
  evolveSteps,
  exportOnnx,
  extrapolateToZeroVariance,
  factorizeSkew,
  inspect,
  invertSkew,
  localEnergy,
  logPfaffian,
  openBackend,
  openRun,
  optimize,
  pfaffian,
  readArrow,
  readCasinoResults,
  readHphiResults,
  readIntegrals,
  readModel,
  readMolecule,
  readMvmcParameters,
  readMvmcResults,
  readQmechaResults,
  report,
  run,
  sample,
  sampleBatches,
  solveSkew,
  startPython,
  stats,
  writeArrow,
} from "./bridge/library/functions.js";
export { diagonalize, dmft, solveMagnons } from "./bridge/library/solvers.js";

export type { Archive, ArchiveOptions } from "./workflows/archive.js";
export type { ArrowValue } from "./workflows/arrow/values.js";
export type { CheckOptions, CheckResult } from "./workflows/check.js";
export type { Comparison, Verdict } from "./workflows/comparison.js";
export type { Conversion, ConvertOptions } from "./workflows/convert.js";
export type { EnergyOptions, EnergyResult, ExactEnergy } from "./workflows/energy.js";
export type { ProjectedEnergy } from "./workflows/projection/summary.js";
export type { VariationalEnergy } from "./workflows/estimate.js";
export type {
  LocalEnergies,
  LocalEnergyFile,
  LocalEnergyFileOptions,
  LocalEnergyOptions,
} from "./workflows/local-energy.js";
export type { Evaluation, OpenOptions, OpenRun } from "./workflows/open-run.js";
export type { SampleFileOptions, SampleOptions, Sampling } from "./workflows/sample.js";
export type { Evolution, EvolutionStep } from "./workflows/evolve.js";
export type { EvolveOptions, EvolveSource } from "./workflows/evolve/options.js";
export type { Export, ExportOptions } from "./workflows/export.js";
export type { MatrixBackend, MatrixResults } from "./workflows/matrix-backend.js";
export type { LinearSolver, WalkerFunction } from "./workflows/steps.js";
export type { Optimization, OptimizeOptions } from "./workflows/optimize.js";
export type { Report, ReportOptions } from "./workflows/report.js";
export type { RunOptions, RunResult } from "./workflows/run.js";
export type { Inspection } from "./workflows/inspect.js";
export type { Format, RunSource } from "./workflows/locate.js";
export type { Statistics, StatsOptions } from "./workflows/stats.js";

export type { Diagnosis, DoctorOptions } from "./bridge/doctor.js";
export { type PythonCallOptions, PythonError, type PythonOptions, type PythonSession } from "./bridge/host/python.js";

export { parseHphiEigenvector } from "./converters/hphi/eigenvector.js";

export type { Complex } from "./src/complex.js";
export type { DmftResult } from "./src/dmft/dmft.js";
export type { DmftOptions } from "./src/dmft/options.js";
export type { TimePoint } from "./src/dynamics/time-point.js";
export { EvolutionError, InputError, LossError, NumericalError, QmcBridgeError, RequestError } from "./src/errors.js";
export type { Diagonalization, DiagonalizeOptions } from "./src/exact/diagonalize.js";
export type { MagnonOptions, MagnonSolution } from "./src/exact/magnons/solve.js";
export { basisStates, type LatticeState } from "./src/exact/state.js";
export { ModelBuilder } from "./src/lattice/builder.js";
export type { LatticeModel } from "./src/lattice/model.js";
export type { SkewFactors } from "./src/linalg/skew.js";
export type { Tensor } from "./src/linalg/tensor.js";
export type { Molecule } from "./src/molecule/model.js";
export type { VariancePoint, ZeroVarianceFit } from "./src/montecarlo/statistics/zero-variance.js";
export type { Integrals } from "./src/orbitals/integrals.js";
export type { Progress } from "./src/task.js";
