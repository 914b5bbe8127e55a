import { EventEmitter, once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Delivery, Outgoing, ShardQueue } from "../commit/queue.ts";
import type { Inbox } from "../job/ports.ts";
import type { Sqlite } from "./sqlite.ts";

interface Stored {
  readonly sequence: number;
  readonly shard: string;
  readonly sent_at: number;
  readonly body: string;
}

/** A poll shares one commit. So it may have many more messages than Lambda takes from a FIFO queue. */
const POLL_MESSAGES_MAX = 500;
const POLL_BYTES_ENOUGH = 2 * 1024 * 1024;
/** Another process on the same file gives no signal. */
const WAIT_MS = 250;
/** While messages keep coming this close together, a poll waits for more, up to a limit. */
const GAP_MS = 5;
const LINGER_MS_MAX = 100;

/** One queue in sending order. It needs no leases: a message stays first until it is settled, and a rival worker is safe. */
export class SqliteQueue implements ShardQueue, Inbox {
  readonly isUnbilled = true;
  readonly sendsAllOrNone = true;
  readonly #sqlite: Sqlite;
  readonly #now: () => number;
  readonly #restingUntil = new Map<string, number>();
  readonly #signals = new EventEmitter();
  /** The sends that will share the next transaction. */
  #group: { readonly messages: Outgoing[]; readonly stored: Promise<void> } | undefined;

  constructor(sqlite: Sqlite, now: () => number) {
    this.#sqlite = sqlite;
    this.#now = now;
  }

  send(messages: readonly Outgoing[]): Promise<void> {
    this.#group ??= { messages: [], stored: this.#storeGroup() };
    for (const message of messages) this.#group.messages.push(message);
    return this.#group.stored;
  }

  async #storeGroup(): Promise<void> {
    await this.#sqlite.log.idle();
    await nextTurn();
    const { messages = [] } = this.#group ?? {};
    this.#group = undefined;
    const rows = messages.map(({ group, body }) => [group, this.#now(), body]);
    this.#sqlite.transaction(() => this.#sqlite.insert("INSERT INTO messages (shard, sent_at, body)", rows));
    await this.#sqlite.log.sync();
    this.#signals.emit("sent", true);
  }

  /** It lives and dies with the state, in one file, and AUTOINCREMENT never reuses a number. */
  async createdAt(): Promise<number> {
    return 0;
  }

  async receive(signal: AbortSignal): Promise<Delivery[]> {
    const resting = [...this.#restingUntil].flatMap(([shard, until]) => (until > this.#now() ? [shard] : []));
    const ready = `FROM messages WHERE shard NOT IN (${resting.map(() => "?").join()}) ORDER BY sequence`;
    let poll = this.#nextPoll(ready, resting);
    if (!poll.isFull && (await this.#nextSend(poll.count === 0 ? WAIT_MS : GAP_MS, signal))) {
      const until = performance.now() + LINGER_MS_MAX;
      while (performance.now() < until && (await this.#nextSend(GAP_MS, signal)));
      poll = this.#nextPoll(ready, resting);
    }
    const found = this.#sqlite.all<Stored>(`SELECT * ${ready} LIMIT ?`, ...resting, Math.max(1, poll.count));
    return found.map(({ sequence, shard, sent_at, body }) => ({
      id: String(sequence),
      group: shard,
      sequence: String(sequence),
      sentAt: sent_at,
      body,
    }));
  }

  /** How many of the first messages go in a poll, and whether they fill it. */
  #nextPoll(ready: string, resting: readonly string[]): { readonly count: number; readonly isFull: boolean } {
    // `octet_length` reads no body. The sizes come as one row, since fetching each row is a call into SQLite.
    const [{ sizes }] = this.#sqlite.all<{ sizes: string }>(
      `SELECT json_group_array(size) AS sizes FROM (SELECT octet_length(body) AS size ${ready} LIMIT ${POLL_MESSAGES_MAX})`,
      ...resting,
    );
    let [count, bytes] = [0, 0];
    for (const size of JSON.parse(sizes) as number[])
      if (bytes < POLL_BYTES_ENOUGH) [count, bytes] = [count + 1, bytes + size];
    return { count, isFull: count === POLL_MESSAGES_MAX || bytes >= POLL_BYTES_ENOUGH };
  }

  /** Whether a message was sent within this time. */
  async #nextSend(withinMs: number, signal: AbortSignal): Promise<boolean> {
    const timer = setTimeout(() => this.#signals.emit("sent", false), withinMs);
    const [wasSent] = await once(this.#signals, "sent", { signal }).finally(() => clearTimeout(timer));
    return wasSent as boolean;
  }

  async backlog(): Promise<Map<string, number>> {
    const counts = this.#sqlite.all<{ shard: string; n: number }>(
      "SELECT shard, COUNT(*) AS n FROM messages GROUP BY shard",
    );
    return new Map(counts.map(({ shard, n }) => [shard, n]));
  }

  async settle(done: readonly Delivery[], failed: readonly Delivery[], restMs = 0): Promise<void> {
    for (const { group } of failed) this.#restingUntil.set(group, this.#now() + restMs);
    const sequences = JSON.stringify(done.map(({ sequence }) => Number(sequence)));
    this.#sqlite.run("DELETE FROM messages WHERE sequence IN (SELECT value FROM json_each(?))", sequences);
  }
}
