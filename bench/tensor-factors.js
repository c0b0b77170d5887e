// An MPS factor on the Pfaffian state of the 16-site Hubbard ring, U = 10, 10 electrons, on one thread.
// With --exact, the ground energy is computed again: 19 million states.
import { join } from "node:path";
import { energy, extrapolateToZeroVariance, optimize } from "../dist/index.js";
import { meanOf } from "../dist/src/montecarlo/statistics/estimate.js";
import { describeMachine, folderWith } from "./support.js";

const INPUT = `model = Hubbard
lattice = chain
L = 16
t = 1
U = 10
ncond = 10
2Sz = 0
Lsub = 4
NMPTrans = 4
NSPGaussLeg = 4
NSPStot = 0
NVMCSample = 1000
NSROptItrStep = 600
NSROptItrSmp = 200
DSROptStepDt = 0.02
DSROptStaDel = 0.002
DSROptRedCut = 1e-5
`;
const [BOND_DIMENSIONS, FACTOR_STEPS, REPEATS, SAMPLES] = [[2, 4], 250, 16, 12_000];

const folder = folderWith({ "stan.in": INPUT });
const [input, threads] = [join(folder, "stan.in"), 1];
const shown = ({ mean, error }, digits = 4) => `${mean.toFixed(digits)}(${Math.ceil(error * 10 ** digits)})`;

describeMachine();
const ground = process.argv.includes("--exact")
  ? (await energy(input, { method: "exact", threads })).energy.mean
  : -11.3421934952;
console.log(`Exact: ${ground.toFixed(10)}\nD  parameters  energy  variance  relative error  cpu seconds`);

const points = [];
let parameters;
for (const bondDimension of [0, ...BOND_DIMENSIONS]) {
  const [started, out] = [process.cpuUsage(), join(folder, `d${bondDimension}`)];
  const factor = bondDimension > 0 && { factor: "mps", bondDimension, parameters, steps: FACTOR_STEPS };
  const result = await optimize(input, { ...factor, out, threads });
  parameters = join(out, factor ? "state.arrow" : "zqp_opt.dat");
  // Independent runs give the variance an error bar, too.
  const runs = [];
  for (let k = 0; k < REPEATS; k++) {
    const seed = 1 + k + REPEATS * points.length;
    runs.push(await energy(input, { method: "vmc", parameters, samples: SAMPLES, chains: 2, seed, threads }));
  }
  const point = {
    energy: meanOf(runs.map((run) => run.energy.mean)),
    variance: meanOf(runs.map((run) => run.variance)),
  };
  points.push(point);
  const relative = (1 - point.energy.mean / ground).toExponential(1);
  const seconds = (process.cpuUsage(started).user / 1e6).toFixed(0);
  console.log(
    [bondDimension, result.parameters.length, shown(point.energy), shown(point.variance, 3), relative, seconds].join(
      "  ",
    ),
  );
}

const [first, last] = [points[0], points.at(-1)].map(({ energy: { mean, error } }) => ({ mean: mean - ground, error }));
const gain = first.mean / last.mean;
const error = gain * Math.hypot(first.error / first.mean, last.error / last.mean);
console.log(`The factor cuts the error ${shown({ mean: gain, error }, 1)}-fold; the target is 3.`);
const fit = extrapolateToZeroVariance(points);
console.log(
  `At zero variance: ${shown(fit.energy)}, χ² = ${fit.chiSquared.toFixed(1)} for ${fit.degreesOfFreedom} degree(s) of freedom`,
);
for (const warning of fit.warnings) console.log(warning);
