// One small run for each text reader, and all that is read from it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as api from "../../dist/index.js";
import { filesIn, fixture } from "./files.js";

const once = (make) => {
  let made;
  return () => (made ??= make());
};
const single = (name, ...path) => ({ files: () => ({ [name]: readFileSync(fixture(...path), "utf8") }), main: name });
const converted = async (source, to, more = {}) => (await api.convert(source, { to, ...more })).contents;

/** Without what may follow the spelling: messages, places, titles and printed digits. */
const essence = (value) =>
  JSON.parse(
    JSON.stringify(value, (key, own) =>
      /^(warnings|file|at|title|name|version|otherFiles)$/.test(key)
        ? undefined
        : ArrayBuffer.isView(own)
          ? [...own]
          : own,
    ),
  );
const reading =
  (...readers) =>
  async (source) => {
    const all = [];
    for (const reader of readers) all.push(essence(await reader(source)));
    return all;
  };

const casino = once(async () => {
  const files = await converted(fixture("molden", "uhf.molden"), "casino");
  const { molecule } = await api.optimize(
    { files },
    { steps: 1, optimizer: "amsgrad", samples: 16, chains: 1, threads: 1 },
  );
  const { casinoFiles } = await import("../../dist/converters/casino/write.js");
  const written = casinoFiles(molecule, [], []);
  return { ...files, input: written.get("input"), "correlation.data": written.get("correlation.data") };
});

const parameters = (source) =>
  api.readMvmcParameters(source, {
    parameters: typeof source === "string" ? join(source, "../parameters.dat") : "parameters.dat",
  });

const HISTORY = once(async () => {
  const { formatHistoryHeader, formatHistoryRow } = await import("../../dist/converters/casino/history.js");
  const header = {
    title: "t",
    method: "VMC",
    constantEnergy: 0,
    particles: 2,
    atoms: 1,
    basis: "gaussian",
    labels: ["ETOT", "KEI"],
  };
  return {
    "vmc.hist":
      formatHistoryHeader(header) +
      Array.from({ length: 40 }, (_, k) => formatHistoryRow(k + 1, [Math.sin(k), 2])).join(""),
  };
});

export const SAMPLES = {
  "HΦ Standard": { ...single("stan.in", "hphi", "kondo", "stan.in"), read: reading(api.readModel) },
  Wannier90: { files: () => filesIn(fixture("standard", "wannier")), main: "stan.in", read: reading(api.readModel) },
  "HΦ Expert": {
    files: once(() => converted(fixture("hphi", "hubbard-twisted"), "hphi")),
    main: "namelist.def",
    read: reading(api.readModel),
  },
  "HΦ results": { files: () => filesIn(fixture("hphi", "kondo")), main: "stan.in", read: reading(api.readHphiResults) },
  mVMC: {
    files: () => filesIn(fixture("mvmc", "kondo")),
    main: "namelist.def",
    read: reading(api.readModel, parameters, api.readMvmcResults),
  },
  CASINO: { files: casino, main: "input", read: reading(api.readMolecule) },
  "CASINO results": {
    files: async () => ({ ...(await casino()), out: readFileSync(fixture("casino-files", "out"), "utf8") }),
    main: "input",
    read: reading(api.readCasinoResults),
  },
  "CASINO pseudopotential": {
    ...single("c_pp.data", "casino-files", "c_pp.data"),
    read: reading(async (source) => (await api.inspect(source)).files),
  },
  "CASINO history": { files: HISTORY, main: "vmc.hist", read: reading(api.stats) },
  QMeCha: {
    files: () => filesIn(fixture("qmecha", "pfaffian")),
    main: "qmecha.in",
    read: reading(api.readMolecule, api.readQmechaResults),
  },
  "QMeCha pseudopotential": {
    files: () => filesIn(fixture("qmecha", "pseudopotential")),
    main: "qmecha.in",
    read: reading(api.readMolecule),
  },
  Molden: { ...single("uhf.molden", "molden", "uhf.molden"), read: reading(api.readMolecule) },
  TREXIO: {
    files: once(() => converted(fixture("molden", "uhf.molden"), "trexio", { trexioText: true })),
    main: undefined,
    read: reading(api.readMolecule),
  },
  FCIDUMP: { ...single("FCIDUMP", "fcidump", "h5.fcidump"), read: reading(api.readIntegrals) },
};
