/** CURVE keys, in ZeroMQ's certificate files, which pyzmq reads and writes too. */
import { readFileSync, statSync } from "node:fs";
import { rename, rm, writeFile } from "node:fs/promises";
import { randomUUID } from "node:crypto";
import { basename, dirname, join } from "node:path";
import { curveKeyPair } from "zeromq";
import { errorCode, onDisk } from "../../converters/text/folder.js";
import { requireWritable } from "../../converters/text/write-folder.js";
import { InputError, RequestError } from "../../src/errors.js";

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const KEY_LENGTH = 40;
const MAX_FILE_BYTES = 1 << 16;

/** ZeroMQ's text for a binary key (RFC 32). */
export function toZ85(key: Buffer): string {
  let text = "";
  for (let at = 0; at + 4 <= key.length; at += 4)
    for (let power = 4; power >= 0; power--) text += Z85[Math.floor(key.readUInt32BE(at) / 85 ** power) % 85];
  return text;
}

export function readKey(file: string, which: "public" | "secret"): string {
  const stat = onDisk(file, () => statSync(file));
  const text = stat?.isFile() && stat.size < MAX_FILE_BYTES ? onDisk(file, () => readFileSync(file, "latin1")) : "";
  const key = new RegExp(`^\\s*${which}-key\\s*=\\s*"(.*)"`, "m").exec(text ?? "")?.[1];
  if (!stat || key?.length !== KEY_LENGTH || !key.split("").every((letter) => Z85.includes(letter))) {
    const advice = "qmcbridge serve --make-keys NAME writes NAME.key and NAME.key_secret.";
    throw new InputError({ file }, `a ${which} CURVE key`, stat ? "none" : "no such file", advice);
  }
  if (which === "secret" && stat.mode & 0o077) throw new RequestError(`Others can open ${file}. Run chmod 600 on it.`);
  return key;
}

/** Writes NAME.key and NAME.key_secret, which only their owner can open. */
export async function makeKeys(name: string, force = false): Promise<string[]> {
  const { publicKey, secretKey } = curveKeyPair();
  const open = `metadata\ncurve\n    public-key = "${publicKey}"\n`;
  const files = { [`${name}.key`]: open, [`${name}.key_secret`]: `${open}    secret-key = "${secretKey}"\n` };
  const paths = Object.keys(files);
  await requireWritable(
    dirname(name),
    paths.map((path) => basename(path)),
    force,
  );
  const staged = join(dirname(name), `.qmcbridge-${randomUUID()}`);
  for (const path of paths) {
    try {
      await writeFile(staged, files[path], { mode: 0o600, flag: "wx" });
      await rename(staged, path);
    } catch (cause) {
      await rm(staged, { force: true });
      throw new RequestError(`Could not write ${path}: ${errorCode(cause)}.`, { cause });
    }
  }
  return paths;
}
