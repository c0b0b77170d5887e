/** The options of each public function. A test holds these lists to the declared types. */
const STATE = "from parameters cuspCorrection";
const SAMPLING = `${STATE} backend samples chains`;
const CONTRACTION = "boundaryDimension sampler";
const PEPS = `${CONTRACTION} shape bondDimension update`;
const WRITING = "out force";
const OPEN_RUN = `${STATE} ${CONTRACTION} backend wavefunction`;
const MEASURING = `${OPEN_RUN} samples chains green lanczos`;
const ORBITALS = "determinant screening";
const EXACT = "states momentum supercell siteOrder twist spinInversion";
const PROJECTING = "timeStep latticeSpacing meshes tMoves population equilibration extrapolate";
const TIMES = "until every imaginary kinks integrator timeStep tolerance";
const TANGENT = "ansatz hiddenDensity prepareSteps solver shift signalToNoise";
const EVOLVING = `from parameters backend samples chains method initial greenFunctions ${TIMES} ${TANGENT} ${PEPS} ${WRITING}`;

/** A function that has no use for these loses nothing by ignoring them, so all accept them. */
export const TASK_OPTIONS = ["threads", "seed", "signal", "onProgress"];

export const OPTION_NAMES = {
  archive: `command table from cuspCorrection backend samples chains to allowLoss trexioText ${WRITING}`,
  check: `${SAMPLING} results`,
  convert: `${STATE} to allowLoss trexioText ${WRITING}`,
  doctor: "executable",
  energy: `${MEASURING} method observables ${EXACT} ${PROJECTING} ${ORBITALS} ${WRITING}`,
  evaluate: "",
  evolve: EVOLVING,
  evolveSteps: EVOLVING,
  exportOnnx: `${STATE} ${WRITING}`,
  function: "keywords",
  inspect: "from",
  localEnergy: `${OPEN_RUN} walkers ${WRITING}`,
  openBackend: "",
  openRun: OPEN_RUN,
  optimize: `${SAMPLING} method ansatz factor optimizer solver shift steps timeStep ${PEPS} ${ORBITALS} ${WRITING}`,
  readCasinoResults: "from results",
  readHphiResults: "from results",
  readIntegrals: "from",
  readModel: "from",
  readMolecule: "from",
  readMvmcParameters: "from parameters",
  readMvmcResults: "from results",
  readQmechaResults: "from results",
  report: `${SAMPLING} results check svg ${WRITING}`,
  run: `${SAMPLING} timeStep ${WRITING}`,
  sample: `${MEASURING} ${WRITING}`,
  sampleBatches: MEASURING,
  startPython: "executable path onOutput",
  stats: "column skip",
  writeArrow: "force stream",
};
