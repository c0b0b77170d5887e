// Optimisation and DMC beside published energies: `helium`, `emin FOLDER` or `geminal FOLDER`.
// FOLDER is PyCasino's Be example with an emin plan, or a QMeCha run of Be with a geminal over 2s and 2p.
import { join } from "node:path";
import { convert, energy, optimize } from "qmcbridge";
import { describeMachine, folderWith, show } from "./support.js";

const [name, path] = process.argv.slice(2);
const out = folderWith({});
const report = (label, result) => console.log(`  ${label} ${show(result.energy)}`, ...result.warnings);

const PROBLEMS = {
  async helium() {
    const { contents } = await convert(join(import.meta.dirname, "../examples/helium/he.molden"), { to: "casino" });
    await optimize({ files: contents }, { out });
    report("VMC, wanted below -2.9030:", await energy(out, { method: "vmc", samples: 4e6 }));
    const projected = await energy(out, { method: "dmc", timeStep: 0.04, extrapolate: true, samples: 3e7 });
    for (const point of projected.extrapolation.points) console.log(`  τ = ${point.timeStep}: ${show(point.energy)}`);
    report("DMC, exactly -2.903724:", projected);
  },
  async emin() {
    const { steps } = await optimize(path, { out, steps: 8 });
    report(`VMC after ${steps} cycles, CASINO -14.6521(7):`, await energy(out, { method: "vmc", samples: 4e6 }));
  },
  async geminal() {
    await optimize(path, { out, optimizer: "linear" });
    report("VMC:", await energy(out, { method: "vmc", samples: 1e6 }));
    report("DMC, published -14.66711(3):", await energy(out, { method: "dmc", timeStep: 0.01, samples: 6e6 }));
  },
};

describeMachine();
if (name in PROBLEMS) await PROBLEMS[name]();
else console.log(`Name one of ${Object.keys(PROBLEMS).join(", ")}.`);
