import { expect, test } from "vitest";
import { Handles } from "../dist/bridge/server/handles.js";
import { Session } from "../dist/bridge/server/session.js";
import { RequestError } from "../dist/src/errors.js";

/** The fastest possible client: its next message arrives while the reply is being sent. */
function connection(run, onReply) {
  const service = { methods: { work: { run } }, handles: new Handles(), maxMessageBytes: 1024, local: true };
  const session = new Session(service, (frame) => {
    const [envelope, header] = String(frame).split("\n");
    onReply({ ...JSON.parse(envelope), ...JSON.parse(header) });
  });
  const send = (fields) =>
    session.receive([Buffer.from(JSON.stringify({ protocol: 1, id: 1, method: "work", ...fields }))]);
  return { session, send };
}

const settled = () => new Promise(setImmediate);

test.each([
  ["result", async () => 7, 7],
  ["error", () => Promise.reject(new RequestError("No.")), { name: "RequestError", message: "No." }],
])("an id is free as soon as its %s is sent", async (kind, run, value) => {
  const replies = [];
  const { session, send } = connection(run, (reply) => replies.push(reply) < 3 && send());
  send();
  await settled();
  expect(replies).toEqual(Array(3).fill({ id: 1, kind, value }));
  expect(session.calls).toBe(0);
});

test("a call that takes over an id holds it, and gets no progress of the call before", async () => {
  const [replies, watches] = [[], []];
  const run = (_params, call) => (watches.push(call.watch()) === 1 ? Promise.resolve(7) : new Promise(() => undefined));
  const { send } = connection(run, (reply) => replies.push(reply) === 1 && send({ progress: true }));
  send({ progress: true });
  await settled();
  watches[0].onProgress({ stage: "first" });
  watches[1].onProgress({ stage: "second" });
  send();
  send({ method: "cancel" });
  expect(replies.map(({ value }) => value)).toEqual([
    7,
    { stage: "second" },
    { name: "RequestError", message: "The call 1 is still running." },
  ]);
  expect(watches.map(({ signal }) => signal.aborted)).toEqual([false, true]);
});
