import { randomUUID } from "node:crypto";
import { RequestError } from "../../src/errors.js";

interface Closable {
  close(): Promise<unknown>;
}

/** Each may hold threads and a WebAssembly memory. */
const MAX_HANDLES = 256;

/** What clients keep open. A handle cannot be guessed, and serves any connection until its owner's ends. */
export class Handles {
  private readonly open = new Map<string, { thing: Closable; owner: object }>();

  get size(): number {
    return this.open.size;
  }

  add(thing: Closable, owner: object): string {
    if (this.ownedBy(owner).length >= MAX_HANDLES)
      throw new RequestError(`${MAX_HANDLES} runs and samplers are open on this connection. Close some.`);
    const handle = randomUUID();
    this.open.set(handle, { thing, owner });
    return handle;
  }

  get<T>(handle: string, type: abstract new (...args: never[]) => T): T {
    const thing = this.open.get(handle)?.thing;
    if (thing instanceof type) return thing;
    throw new RequestError("The handle is closed, or is not one for this method.");
  }

  ownedBy(owner: object): string[] {
    return [...this.open].filter(([, entry]) => entry.owner === owner).map(([handle]) => handle);
  }

  async close(handles: readonly string[]): Promise<void> {
    const things = handles.flatMap((handle) => this.open.get(handle)?.thing ?? []);
    for (const handle of handles) this.open.delete(handle);
    await Promise.allSettled(things.map((thing) => thing.close()));
  }
}
