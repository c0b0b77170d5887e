/** From the model to TREXIO. */
import { entry, range, sortingSign, sum } from "../../src/arrays.js";
import { RequestError } from "../../src/errors.js";
import type { Nucleus, Primitive } from "../../src/molecule/basis.js";
import { ELEMENTS } from "../../src/molecule/elements.js";
import { type Determinant, type Molecule, nuclearRepulsion } from "../../src/molecule/model.js";
import {
  contractionNorm,
  describeForm,
  gaussianNormaliser,
  orbitalRow,
  placeShells,
} from "../../src/molecule/shells.js";
import { racahFactor } from "../cartesian.js";
import type { Writable } from "../text/write-folder.js";
import { type BackEnd, type Field, type Fields, wordCount } from "./document.js";
import { formatHdf5, HDF5_NAME } from "./hdf5.js";
import { sphericalOrder } from "./orbitals.js";
import { formatTextBackEnd } from "./text.js";

/** The release of the library whose layout these files have. */
const VERSION = "2.6.1";

type Entries = Record<string, Field>;

const numeric =
  (type: "int" | "float") =>
  (values: number | ArrayLike<number>, shape?: number[]): Field =>
    typeof values === "number"
      ? { type, values: Float64Array.of(values), shape: [] }
      : { type, values: Float64Array.from(values), shape: shape ?? [values.length] };
const [int, float] = [numeric("int"), numeric("float")];
const str = (values: string | string[]): Field =>
  typeof values === "string"
    ? { type: "str", values: [values], shape: [] }
    : { type: "str", values, shape: [values.length] };

function ecpFields(nuclei: readonly Nucleus[]): Entries {
  if (!nuclei.some(({ pseudopotential }) => pseudopotential)) return {};
  const channels = nuclei.map(({ element, charge, pseudopotential }) => {
    if (pseudopotential?.kind === "table") {
      throw new RequestError(`TREXIO holds analytic pseudopotentials, but that of ${ELEMENTS[element]} is a table.`);
    }
    if (pseudopotential && !(Number.isInteger(charge) && charge <= element)) {
      throw new RequestError(`TREXIO holds whole numbers of core electrons, not ${element - charge}.`);
    }
    const { local = [], nonLocal = [] } = pseudopotential ?? {};
    return [...(nonLocal.length > 0 ? nonLocal : [[]]), local];
  });
  // Other programs expect a term in every channel of every atom.
  const terms = channels.flatMap((own, atom) =>
    own.flatMap((channel, l) =>
      (channel.length > 0 ? channel : [{ power: 0, exponent: 1, coefficient: 0 }]).map((term) => ({
        ...term,
        atom,
        l,
      })),
    ),
  );
  return {
    "ecp.num": int(terms.length),
    "ecp.max_ang_mom_plus_1": int(channels.map(({ length }) => length - 1)),
    "ecp.z_core": int(nuclei.map(({ element, charge, pseudopotential }) => (pseudopotential ? element - charge : 0))),
    "ecp.nucleus_index": int(terms.map(({ atom }) => atom)),
    "ecp.ang_mom": int(terms.map(({ l }) => l)),
    "ecp.power": int(terms.map(({ power }) => power)),
    "ecp.exponent": float(terms.map(({ exponent }) => exponent)),
    "ecp.coefficient": float(terms.map(({ coefficient }) => coefficient)),
  };
}

function basisType(primitives: readonly Primitive[]): string {
  const foreign = primitives.find(({ form }) => form !== "gaussian" && form !== "slater");
  if (foreign)
    throw new RequestError(`TREXIO holds Gaussian or Slater functions, not the radial form ${describeForm(foreign)}.`);
  if (primitives.every(({ form }) => form === "gaussian")) return "Gaussian";
  if (primitives.every(({ form }) => form === "slater")) return "Slater";
  throw new RequestError("TREXIO holds Gaussian or Slater functions, but not both in one basis.");
}

/** Plain Gaussians and their contractions have unit radial norm, which is the only convention that PySCF reads. */
function orbitalFields({ basis, sets }: Molecule): Entries {
  const type = basisType(basis.flatMap(({ primitives }) => primitives));
  // A shell has one power of r, so one that mixes powers becomes several with the same orbital coefficients.
  const shells = placeShells(basis)
    .flatMap((shell) =>
      [...new Set(shell.primitives.map(({ power }) => power))].map((power) => {
        const primitives = shell.primitives.filter((primitive) => primitive.power === power);
        const plain = type === "Gaussian" && power === 0;
        return { ...shell, power, primitives, plain, norm: (plain && contractionNorm(shell.l, primitives)) || 1 };
      }),
    )
    .sort((a, b) => a.centre - b.centre);
  const primitives = shells.flatMap(({ l, primitives, plain, norm }, shell) =>
    primitives.map(({ exponent, coefficient }) => {
      const factor = plain ? gaussianNormaliser(l, exponent) : 1;
      return { shell, exponent, coefficient: coefficient / (factor * norm), factor };
    }),
  );
  const functions = shells.flatMap(({ l, offset, norm }, shell) =>
    sphericalOrder(l).map((m) => ({ shell, l, norm, column: offset + l + m })),
  );
  const rows = sets.flatMap((set) => range(set.count).map((orbital) => orbitalRow(set, orbital)));
  const coefficients = rows.flatMap((row) => functions.map(({ column, norm }) => norm * row[column]));
  return {
    "basis.type": str(type),
    "basis.shell_num": int(shells.length),
    "basis.prim_num": int(primitives.length),
    "basis.nucleus_index": int(shells.map(({ centre }) => centre)),
    "basis.shell_ang_mom": int(shells.map(({ l }) => l)),
    "basis.shell_factor": float(shells.map(() => 1)),
    "basis.r_power": int(shells.map(({ power }) => power)),
    "basis.shell_index": int(primitives.map(({ shell }) => shell)),
    "basis.exponent": float(primitives.map(({ exponent }) => exponent)),
    "basis.coefficient": float(primitives.map(({ coefficient }) => coefficient)),
    "basis.prim_factor": float(primitives.map(({ factor }) => factor)),
    "ao.cartesian": int(0),
    "ao.num": int(functions.length),
    "ao.shell": int(functions.map(({ shell }) => shell)),
    "ao.normalization": float(functions.map(({ l }) => 1 / racahFactor(l))),
    "mo.type": str(sets.length > 1 ? "Unrestricted" : "Restricted"),
    "mo.num": int(rows.length),
    "mo.coefficient": float(coefficients, [rows.length, functions.length]),
    "mo.spin": int(sets.flatMap(({ count }, spin) => range(count).fill(spin))),
    ...(sets.every(({ energies }) => energies) && {
      "mo.energy": float(sets.flatMap(({ energies = [] }) => [...energies])),
    }),
  };
}

/** In ascending order of the file's orbitals, with the sign of that reordering. Equal products are added up. */
function sortedDeterminants({ sets, determinants }: Molecule): Determinant[] {
  const firstDown = sets.length > 1 ? sets[0].count : 0;
  const products = new Map<string, { coefficient: number; up: number[]; down: number[] }>();
  for (const product of determinants) {
    const [up, down] = [product.up, product.down.map((k) => k + firstDown)].map((list) =>
      list.toSorted((a, b) => a - b),
    );
    if (new Set(up).size < up.length || new Set(down).size < down.length) {
      throw new RequestError("A determinant holds the same orbital twice.");
    }
    entry(products, `${up.join()} ${down.join()}`, () => ({ coefficient: 0, up, down })).coefficient +=
      product.coefficient * sortingSign(product.up) * sortingSign(product.down);
  }
  return [...products.values()];
}

function determinantFields(molecule: Molecule, orbitals: number): Entries {
  const determinants = sortedDeterminants(molecule);
  const width = wordCount(orbitals);
  const bits = new BigInt64Array(2 * width * determinants.length);
  determinants
    .flatMap(({ up, down }) => [up, down])
    .forEach((held, row) => {
      for (const orbital of held) bits[row * width + (orbital >> 6)] |= 1n << BigInt(orbital & 63);
    });
  const [{ up, down }] = determinants;
  const occupations =
    determinants.length === 1
      ? range(orbitals).map((k) => Number(up.includes(k)) + Number(down.includes(k)))
      : molecule.sets.flatMap((set) => [...(set.occupations ?? [])]);
  return {
    ...(occupations.length === orbitals && { "mo.occupation": float(occupations) }),
    "determinant.num": int(determinants.length),
    "determinant.list": { type: "bits", values: bits, shape: [bits.length] },
    "determinant.coefficient": float(determinants.map(({ coefficient }) => coefficient)),
  };
}

export async function formatFields(fields: Fields, backEnd: BackEnd): Promise<Map<string, Writable>> {
  return backEnd === "text" ? formatTextBackEnd(fields) : new Map([[HDF5_NAME, await formatHdf5(fields)]]);
}

/** The nuclei, orbitals and determinants. Jastrow factors and the like are left for the caller to report. */
export async function trexioFiles(molecule: Molecule, backEnd: BackEnd): Promise<Map<string, Writable>> {
  const { nuclei, sets, up, down, determinants } = molecule;
  if (determinants.length === 0) throw new RequestError("TREXIO holds determinants, and this wavefunction has none.");
  const entries: Entries = {
    "metadata.package_version": str(VERSION),
    "metadata.code_num": int(1),
    "metadata.code": str(["qmcbridge"]),
    "nucleus.num": int(nuclei.length),
    "nucleus.charge": float(nuclei.map(({ charge }) => charge)),
    "nucleus.coord": float(
      nuclei.flatMap(({ position }) => position),
      [nuclei.length, 3],
    ),
    "nucleus.label": str(nuclei.map(({ element }) => ELEMENTS[element])),
    "nucleus.repulsion": float(nuclearRepulsion(nuclei)),
    "pbc.periodic": int(0),
    "electron.num": int(up + down),
    "electron.up_num": int(up),
    "electron.dn_num": int(down),
    ...ecpFields(nuclei),
    ...orbitalFields(molecule),
    ...determinantFields(molecule, sum(sets.map(({ count }) => count))),
  };
  return formatFields(new Map(Object.entries(entries)), backEnd);
}
