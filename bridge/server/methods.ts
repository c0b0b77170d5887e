/** All that a client can ask for. No parameter is ever code, a module or the name of a function. */
import type { LatticeState } from "../../src/exact/state.js";
import { newTensor } from "../../src/linalg/tensor.js";
import type { ArchiveOptions } from "../../workflows/archive.js";
import type { EnergyOptions } from "../../workflows/energy.js";
import type { Format } from "../../workflows/locate.js";
import {
  backend,
  bytes,
  contraction,
  convertible,
  counts,
  evolving,
  exactSolver,
  measuring,
  model,
  network,
  orbitalSpace,
  path,
  projecting,
  reading,
  results,
  sampling,
  share,
  source,
  sourceOrModel,
  space,
  spaceFields,
  stored,
  task,
  walkers,
  wavefunction,
  writing,
} from "./arguments.js";
import { anything, choice, flag, integer, kind, listOf, optional, real, record, tensor, text } from "../checks.js";
import { KeptRun, KeptSampler } from "./kept.js";
import { type Method, method, workflow } from "./method.js";
import { skew } from "./skew.js";

const column = kind<string | number>(
  "a name or a number",
  (value) => typeof value === "string" || Number.isInteger(value),
);
const shared = record({ ...measuring, ...projecting, method: optional(choice<"vmc">()) });

const WORKFLOWS: Record<string, Method> = {
  inspect: workflow(reading, async () => (await import("../../workflows/inspect.js")).inspect),
  energy: method(
    {
      source,
      options: record({
        ...measuring,
        method: choice<EnergyOptions["method"]>(),
        ...exactSolver,
        ...orbitalSpace,
        ...projecting,
        ...writing,
      }),
    },
    async ({ source, options }, call) =>
      (await import("../../workflows/energy.js")).energy(source, { ...options, ...call.watch() }),
  ),
  localEnergy: workflow(
    { ...wavefunction, ...contraction, ...backend, ...writing, walkers },
    async () => (await import("../../workflows/local-energy.js")).localEnergy,
  ),
  sample: workflow(
    { ...measuring, ...writing, out: path },
    async () => (await import("../../workflows/sample.js")).sample,
  ),
  optimize: workflow(
    {
      ...reading,
      ...task,
      ...network,
      ...orbitalSpace,
      cuspCorrection: optional(flag),
      ...stored,
      ...backend,
      ...counts,
      ...writing,
      steps: optional(integer),
      timeStep: optional(real),
    },
    async () => (await import("../../workflows/optimize.js")).optimize,
  ),
  evolve: method({ source: sourceOrModel, options: record(evolving) }, async ({ source, options }, call) =>
    (await import("../../workflows/evolve.js")).evolve(source, { ...options, ...call.watch() }),
  ),
  exportOnnx: workflow(
    { ...wavefunction, ...writing, out: path },
    async () => (await import("../../workflows/export.js")).exportOnnx,
  ),
  run: workflow(
    { ...sampling, ...writing, timeStep: optional(real) },
    async () => (await import("../../workflows/run.js")).run,
  ),
  check: workflow({ ...sampling, ...results }, async () => (await import("../../workflows/check.js")).check),
  report: workflow(
    { ...sampling, ...results, ...writing, svg: optional(path), check: optional(flag) },
    async () => (await import("../../workflows/report.js")).report,
  ),
  archive: method(
    {
      source: path,
      options: record({
        ...reading,
        ...task,
        ...backend,
        ...counts,
        ...writing,
        command: choice<ArchiveOptions["command"]>(),
        table: optional(path),
        to: optional(choice<Format>()),
        allowLoss: optional(flag),
        trexioText: optional(flag),
        cuspCorrection: optional(flag),
      }),
    },
    async ({ source, options }, call) =>
      (await import("../../workflows/archive.js")).archive(source, { ...options, ...call.watch() }),
  ),
  stats: workflow(
    { column: optional(column), skip: optional(integer) },
    async () => (await import("../../workflows/stats.js")).stats,
  ),
  convert: method(
    {
      source: convertible,
      options: record({
        ...wavefunction,
        ...writing,
        to: choice<Format>(),
        allowLoss: optional(flag),
        trexioText: optional(flag),
      }),
    },
    async ({ source, options }, call) => {
      const { convert } = await import("../../workflows/convert.js");
      const result = await convert(source, { ...options, ...call.watch() });
      const files = Object.entries(result.contents ?? {});
      const contents = files.map(
        ([name, file]) => [name, typeof file === "string" ? file : Buffer.from(file)] as const,
      );
      return { ...result, contents: result.contents && Object.fromEntries(contents) };
    },
  ),
  diagonalize: method(
    {
      model,
      options: record({
        ...task,
        ...exactSolver,
        vectors: optional(flag),
        greenFunctions: optional(listOf(listOf(integer))),
      }),
    },
    async ({ model, options }, call) =>
      (await import("../../src/exact/diagonalize.js")).diagonalize(model, { ...options, ...call.watch() }),
  ),
  energyShare: method({ source, options: shared, chains: listOf(integer) }, async ({ source, options, chains }, call) =>
    (await import("../../workflows/shares.js")).energyShare(source, { ...options, ...call.watch() }, chains),
  ),
  energyOfShares: method(
    { source, options: shared, shares: listOf(share) },
    async ({ source, options, shares }, call) =>
      (await import("../../workflows/shares.js")).energyOfShares(source, { ...options, ...call.watch() }, shares),
  ),
};

const READERS: Record<string, Method> = {
  identify: workflow(reading, async () => {
    const { isLattice, loadInput } = await import("../../workflows/load.js");
    return async (source, options) => {
      const run = await loadInput(source, options);
      return { format: run.format, lattice: isLattice(run) };
    };
  }),
  readModel: workflow(reading, async () => (await import("../../workflows/read.js")).readModel),
  readIntegrals: workflow(reading, async () => (await import("../../workflows/read.js")).readIntegrals),
  readMolecule: workflow(reading, async () => (await import("../../workflows/molecule/read.js")).readMolecule),
  readCasinoResults: workflow(
    results,
    async () => (await import("../../workflows/molecule/read.js")).readCasinoResults,
  ),
  readQmechaResults: workflow(
    results,
    async () => (await import("../../workflows/molecule/read.js")).readQmechaResults,
  ),
  readMvmcResults: workflow(results, async () => (await import("../../workflows/mvmc/read.js")).readMvmcResults),
  readMvmcParameters: workflow(
    { ...reading, ...stored },
    async () => (await import("../../workflows/mvmc/read.js")).readMvmcParameters,
  ),
  readHphiResults: method(
    { source, options: record({ ...results, vectors: optional(flag) }) },
    async ({ source, options }) => {
      const found = await (await import("../../workflows/read.js")).readHphiResults(source, options);
      const states = found.states.map(({ vector, ...state }) => ({
        ...state,
        vector: vector && { file: vector.file, ...(options.vectors && vector.read()) },
      }));
      return { ...found, states };
    },
  ),
  parseHphiEigenvector: method({ bytes, space }, async ({ bytes, space }) =>
    (await import("../../converters/hphi/eigenvector.js")).parseHphiEigenvector(bytes, space),
  ),
  basisStates: method({ state: record({ ...spaceFields, amplitudes: tensor }) }, async ({ state: given }) => {
    const state: LatticeState = { ...given, amplitudes: given.amplitudes.data };
    const [size, sites] = [state.amplitudes.length >> 1, state.twoS.length];
    const [digits, labels]: [ReturnType<typeof newTensor>, string[]] = [newTensor([size, sites], false), []];
    for (const entry of (await import("../../src/exact/state.js")).basisStates(state))
      digits.data.set(entry.digits, (labels.push(entry.label) - 1) * sites);
    return { digits, labels, amplitudes: { shape: [size], complex: true, data: state.amplitudes } };
  }),
};

const KEPT: Record<string, Method> = {
  openRun: method(
    { source, options: record({ ...wavefunction, ...contraction, ...backend }) },
    async ({ source, options }, call) => {
      const run = await (await import("../../workflows/open-run.js")).openRun(source, options);
      return { handle: await call.keep(new KeptRun(run)), walkerShape: run.walkerShape, warnings: run.warnings };
    },
  ),
  evaluate: method({ handle: text, walkers: tensor }, ({ handle, walkers }, call) =>
    call.handles.get(handle, KeptRun).run.evaluate(walkers, call.watch()),
  ),
  openSampler: method({ source, options: record(measuring) }, async ({ source, options }, call) => {
    const { sampleBatches } = await import("../../workflows/sample.js");
    return { handle: await call.keep(new KeptSampler((watch) => sampleBatches(source, { ...options, ...watch }))) };
  }),
  nextBatch: method({ handle: text }, ({ handle }, call) => call.handles.get(handle, KeptSampler).next(call.watch())),
  close: method({ handles: listOf(text) }, ({ handles }, call) => call.handles.close(handles)),
};

const ofMatrices = (name: Parameters<typeof skew>[0]) =>
  method({ matrices: tensor }, ({ matrices }, call) => skew(name, [matrices], call));

export const METHODS: Readonly<Record<string, Method>> = {
  ping: method({}, () => null),
  echo: method({ value: anything }, ({ value }) => value),
  pfaffian: ofMatrices("pfaffian"),
  logPfaffian: ofMatrices("logPfaffian"),
  factorizeSkew: ofMatrices("factorizeSkew"),
  invertSkew: ofMatrices("invertSkew"),
  solveSkew: method({ matrices: tensor, sides: tensor }, ({ matrices, sides }, call) =>
    skew("solveSkew", [matrices, sides], call),
  ),
  ...WORKFLOWS,
  ...READERS,
  ...KEPT,
};
