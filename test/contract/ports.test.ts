/** What the ports of lib/commit and lib/job ask of an adapter, held against every set of them. */

import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { ITEM_BYTES_MAX, MESSAGE_BYTES_MAX } from "../../lib/limits.ts";
import { BACKENDS } from "./backends.ts";

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const item = (key, text = key) => ({ key, bytes: Buffer.from(text) });
const head = (version, text) => ({ version, bytes: Buffer.from(text) });
const message = (group, id, body = id) => ({ group, id, body });
const textOf = (bytes) => Buffer.from(bytes).toString();
const texts = (found) => Object.fromEntries([...found].map(([key, bytes]) => [key, textOf(bytes)]));

describe.each(BACKENDS)("%s", (_, start, pollMax) => {
  let [host, backend, store, shardQueue, inbox] = [];
  let opened = 0;
  beforeAll(async () => {
    host = await start();
  });
  afterAll(() => host.stop());
  beforeEach(async () => {
    backend = await host.open(`job${opened++}`);
    ({ store, shardQueue, inbox } = backend);
  });
  afterEach(() => backend.close());

  const receive = () => inbox.receive(new AbortController().signal);
  async function take(count) {
    const taken = [];
    while (taken.length < count) {
      const poll = await receive();
      expect(poll.length).toBeGreaterThan(0);
      expect(poll.length).toBeLessThanOrEqual(pollMax);
      await inbox.settle(poll, []);
      taken.push(...poll);
    }
    return taken;
  }
  async function list(prefix) {
    const keys = [];
    backend.letListCatchUp?.();
    for await (const page of store.list(prefix)) keys.push(...page);
    return keys.sort();
  }

  test("a head moves one version at a time, and a refused write changes nothing", async () => {
    expect(await store.writeHead("h", head(2, "too soon"))).toBe(false);
    expect(await store.readHead("h")).toBeUndefined();
    expect(await store.writeHead("h", head(1, "one"))).toBe(true);
    expect(await store.writeHead("h", head(2, "two"))).toBe(true);
    for (const version of [1, 2, 4]) expect(await store.writeHead("h", head(version, "rival"))).toBe(false);
    const { version, bytes } = await store.readHead("h");
    expect([version, textOf(bytes)]).toEqual([2, "two"]);
  });

  test("of rivals for one version, exactly one wins", async () => {
    for (const version of [1, 2]) {
      const won = await Promise.all(times(5, (n) => store.writeHead("h", head(version, `rival ${n}`))));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(textOf((await store.readHead("h")).bytes)).toBe(`rival ${won.indexOf(true)}`);
    }
  });

  test("a read sees every finished write and delete, and leaves out what is missing", async () => {
    await store.write([item("a", "old"), item("b"), { ...item("c"), expiresAt: Date.now() + 3_600_000 }]);
    await store.write([item("a", "new")]);
    await store.delete(["b", "b", "never written"]);
    expect(texts(await store.read(["a", "a", "b", "c", "d"]))).toEqual({ a: "new", c: "c" });
  });

  test("a call may be empty, or larger than the service's batch", async () => {
    await Promise.all([store.write([]), store.delete([]), shardQueue.send([]), inbox.settle([], [])]);
    expect((await store.read([])).size).toBe(0);
    const keys = times(130, (n) => `k/${n}`);
    await store.write(keys.map((key) => item(key)));
    expect(texts(await store.read(keys))).toEqual(Object.fromEntries(keys.map((key) => [key, key])));
    await store.delete(keys.slice(1));
    expect(await list("k/")).toEqual(["k/0"]);
  });

  test("the largest items come back byte for byte, and are listed across pages", async () => {
    const whole = Buffer.alloc(ITEM_BYTES_MAX + 4, Buffer.from(times(251, (n) => 255 - n)));
    const items = times(4, (n) => ({ key: `b/${n}`, bytes: whole.subarray(n, n + ITEM_BYTES_MAX) }));
    await store.write(items);
    const found = await store.read(items.map(({ key }) => key));
    expect(items.map(({ key, bytes }) => bytes.equals(found.get(key)))).toEqual([true, true, true, true]);
    expect(await list("b/")).toEqual(items.map(({ key }) => key));
  });

  test("a list has just the keys with its prefix", async () => {
    await store.write(["a/1", "b", "b/", "b/1", "b/é", "b0", "B/1"].map((key) => item(key)));
    expect(await list("b/")).toEqual(["b/", "b/1", "b/é"]);
  });

  test("a long list has each key once", async () => {
    const keys = times(1001, (n) => `k/${n}`).sort();
    await store.write(keys.map((key) => item(key)));
    expect(await list("k/")).toEqual(keys);
  });

  test("a list goes on after a key, even one that is gone", async () => {
    await store.write(times(20, (n) => item(`k/${n}`)));
    const listed = async (after?) => {
      const keys = [];
      backend.letListCatchUp?.();
      for await (const page of store.list("", after)) keys.push(...page);
      return keys.filter((key) => key.startsWith("k/"));
    };
    const all = await listed();
    expect(all).toHaveLength(20);
    await store.delete([all[7]]);
    expect(await listed(all[7])).toEqual(all.slice(8));
  });

  test("each group keeps its order, under rising sequence numbers", async () => {
    // fauxqs refuses characters above U+FFFF, which SQS takes, so those are left to the simulation.
    const messages = times(36, (n) => message(`group-${n % 3}`, `m${n}`, `é語\t"${n}"`));
    await shardQueue.send(messages.slice(0, 30));
    await shardQueue.send(messages.slice(30));
    const taken = await take(36);
    expect(new Set(taken.map(({ id }) => id)).size).toBe(36);
    for (const name of ["group-0", "group-1", "group-2"]) {
      const [sent, got] = [messages, taken].map((all) => all.filter(({ group }) => group === name));
      expect(got.map(({ body }) => body)).toEqual(sent.map(({ body }) => body));
      expect(got.slice(1).filter(({ sequence }, n) => BigInt(sequence) <= BigInt(got[n].sequence))).toEqual([]);
    }
  });

  test("a message that is given back comes again unchanged and first, and one that is done does not", async () => {
    await shardQueue.send([message("g", "first"), message("g", "second")]);
    const poll = await receive();
    await inbox.settle([], poll);
    const again = await take(2);
    expect(again[0]).toEqual(poll[0]);
    await shardQueue.send([message("g", "third")]);
    expect([...again, ...(await take(1))].map(({ body }) => body)).toEqual(["first", "second", "third"]);
  });

  test("one send takes the largest messages, and more groups than the service's batch", async () => {
    const messages = times(14, (n) => message(`g${n}`, `m${n}`, "x".repeat(n < 3 ? MESSAGE_BYTES_MAX : n)));
    await shardQueue.send(messages);
    const sizes = (all) => all.map(({ group, body }) => `${group} ${body.length}`).sort();
    expect(sizes(await take(14))).toEqual(sizes(messages));
  });

  test("a queue keeps its identity, and is no younger than its messages", async () => {
    const createdAt = await shardQueue.createdAt();
    await shardQueue.send([message("g", "only")]);
    const [{ sentAt }] = await take(1);
    expect(sentAt).toBeGreaterThanOrEqual(createdAt);
    expect(await shardQueue.createdAt()).toBe(createdAt);
  });
});
