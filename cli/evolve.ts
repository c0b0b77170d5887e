import type { Evolution } from "../workflows/evolve.js";
import type { EvolveOptions } from "../workflows/evolve/options.js";
import { table } from "../workflows/describe.js";
import { formatEstimate, formatValue } from "../workflows/numbers.js";
import { action, type Command, numberArgument, runCommand, withPepsOptions, withTaskOptions } from "./command.js";

const GREEN_SHOWN = 2;

function describeEvolution({ initial, series, indices, variational, backend, trustedUntil }: Evolution): string[] {
  const products = [...indices.oneBody, ...indices.twoBody];
  const header = ["t", "energy", ...products.slice(0, GREEN_SHOWN).map((product) => `G(${product.join(" ")})`)];
  const rows = series.map(({ t, energy, oneBody, twoBody, oneBodyErrors, twoBodyErrors, diagnostics }) => {
    const errors = [...oneBodyErrors, ...twoBodyErrors];
    const checks = diagnostics ? [diagnostics.drift.mean, diagnostics.residual, diagnostics.integratedError] : [];
    return [
      String(t),
      formatValue(energy.mean, energy.error),
      ...[...oneBody, ...twoBody].slice(0, GREEN_SHOWN).map((value, at) => formatValue(value, errors[at])),
      ...checks.map((value) => value.toExponential(1)),
    ];
  });
  const facts = [
    ["initial energy", formatEstimate(initial.energy.mean, initial.energy.error)],
    ["initial variance", initial.variance.toPrecision(3)],
  ];
  if (variational) {
    const { ansatz, parameters, solver, integrator, steps } = variational;
    header.push("drift", "residual", "integrated error");
    facts.push(
      ["method", `${ansatz} with ${parameters} parameters, ${solver}, ${steps} ${integrator} steps`],
      ["back end", backend],
      ["trusted", trustedUntil === null ? "at no time" : `up to t = ${trustedUntil}`],
    );
  }
  const more = products.length > GREEN_SHOWN ? [`--json and --out give all ${products.length} Green functions.`] : [];
  return [...table(facts), "", ...table([header, ...rows]), ...more];
}

export function evolveCommand(program: Command): void {
  const example = "after/namelist.def --initial before/namelist.def --until 2 --every 0.1 --method vmc --out quench";
  withPepsOptions(withTaskOptions(runCommand(program, "evolve", "evolve a lattice model in time", example)))
    .requiredOption("--method <name>", "exact, or time-dependent VMC by sum or vmc")
    .requiredOption("--until <t>", "the last time", numberArgument)
    .requiredOption("--every <dt>", "the time between outputs", numberArgument)
    .option("--initial <path>", "start in the ground state of this input")
    .option("--parameters <file>", "start in this state, such as output/zqp_opt.dat or peps.arrow")
    .option("--imaginary", "evolve in imaginary time")
    .option("--ansatz <name>", "jastrow, rbm, pfaffian or peps (default: rbm for spins, else pfaffian)")
    .option("--hidden-density <a>", "an RBM's hidden units for each visible one (default: 1)", numberArgument)
    .option("--samples <n>", "for each evaluation of the velocity (default: 4000)", numberArgument)
    .option("--chains <n>", "number of Markov chains (default: 8)", numberArgument)
    .option("--solver <name>", "cholesky, eigen, minsr or cg (default: by size)")
    .option("--shift <e>", "added to the diagonal of S", numberArgument)
    .option("--signal-to-noise <r>", "the cut of the eigen solver (default: 1)", numberArgument)
    .option("--integrator <name>", "heun, rk4 or adaptive (default: adaptive, or rk4 with --time-step)")
    .option("--time-step <dt>", "the longest step", numberArgument)
    .option("--tolerance <e>", "for the error of an adaptive step, in the S norm", numberArgument)
    .option("--prepare-steps <n>", "the most steps towards the ground state (default: 3000)", numberArgument)
    .option("--backend <name>", "cpu, onnx, gpujs or auto (the default)")
    .option("--out <dir>", "the folder for the series and the checkpoint")
    .option("--force", "overwrite files of the same names")
    .action(
      action<EvolveOptions>(async (path, options) => {
        const result = await (await import("../workflows/evolve.js")).evolve(path, options);
        const wrote = options.out === undefined ? [] : [`Wrote ${options.out}: ${result.files.join(" ")}`];
        return { result, lines: [...describeEvolution(result), ...wrote] };
      }),
    );
}
