/** SQS FIFO queues, deduplicating within a group, with the service's limits and its way of billing. */

import {
  type BatchResultErrorEntry,
  ChangeMessageVisibilityBatchCommand,
  DeleteMessageBatchCommand,
  GetQueueAttributesCommand,
  type Message,
  ReceiveMessageCommand,
  type ReceiveMessageRequest,
  SendMessageBatchCommand,
  type SendMessageBatchRequestEntry,
} from "@aws-sdk/client-sqs";
import {
  type Command,
  commandName,
  demand,
  InvalidRequest,
  ServiceError,
  type SimulatedService,
  type Whims,
} from "./aws.ts";

interface SqsUsage {
  readonly calls: Record<string, number>;
  bytesSent: number;
  bytesReceived: number;
  /** As billed: one for each 64 KB of a call. */
  requests: number;
}

/** A message that the queue answered with success. */
export interface Sent {
  readonly group: string;
  readonly id: string;
  readonly body: string;
  /** Taken for a repeat, and so never delivered. */
  readonly dropped: boolean;
}

interface Held {
  readonly body: string;
  readonly sequence: bigint;
  readonly sentAt: number;
  visibleAt: number;
  receives: number;
}

interface Queue {
  readonly createdAt: number;
  readonly visibilityMs: number;
  readonly groups: Map<string, Held[]>;
  /** When each group and deduplication id was last accepted. */
  readonly recent: Map<string, number>;
  sequence: bigint;
}

const CALL_BYTES_MAX = 1024 * 1024;
const BILLED_BYTES = 64 * 1024;
const ENTRIES_MAX = 10;
export const DEDUP_WINDOW_MS = 5 * 60_000;
export const RECREATION_WAIT_MS = 60_000;
const BANNED = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;
const MESSAGE_ID = /^[!-~]{1,128}$/;
const ENTRY_ID = /^[\w-]{1,80}$/;

const handleOf = (queue: Queue, { sequence, receives }: Held): string => `${queue.createdAt}/${sequence}/${receives}`;

/** A group gives nothing while any of its messages is in flight. */
const freeAt = (group: readonly Held[]): number =>
  group.slice(0, ENTRIES_MAX).reduce((latest, { visibleAt }) => Math.max(latest, visibleAt), 0);

export class SimulatedSqs implements SimulatedService {
  readonly usage: SqsUsage = { calls: {}, bytesSent: 0, bytesReceived: 0, requests: 0 };
  readonly #queues = new Map<string, Queue>();
  readonly #deletedAt = new Map<string, number>();
  readonly #sent = new Map<string, Sent[]>();
  readonly #now: () => number;

  constructor(now: () => number) {
    this.#now = now;
  }

  /** Sequence numbers are too large for a double, and a new queue's may be below an old one's. */
  createQueue(url: string, visibilityMs = 30_000, sequence = 2n ** 100n): void {
    const createdAt = this.#now();
    demand(createdAt >= (this.#deletedAt.get(url) ?? -Infinity) + RECREATION_WAIT_MS, "a name is free after 60 s");
    this.#queues.set(url, { createdAt, visibilityMs, groups: new Map(), recent: new Map(), sequence });
    this.#sent.set(url, this.#sent.get(url) ?? []);
  }

  deleteQueue(url: string): void {
    this.#queues.delete(url);
    this.#deletedAt.set(url, this.#now());
  }

  /** All that was ever sent to a URL, in order. */
  sent(url: string): readonly Sent[] {
    return this.#sent.get(url) ?? [];
  }

  /** When a poll could next get a message. Infinite if the queue is empty. */
  readyAt(url: string): number {
    return Math.min(...[...(this.#queues.get(url)?.groups.values() ?? [])].map(freeAt));
  }

  handle(command: Command, whims: Whims): unknown {
    const [name, { usage }] = [commandName(command), this];
    const before = usage.bytesSent + usage.bytesReceived;
    usage.calls[name] = (usage.calls[name] ?? 0) + 1;
    try {
      return this.#dispatch(command, whims);
    } finally {
      usage.requests += Math.max(1, Math.ceil((usage.bytesSent + usage.bytesReceived - before) / BILLED_BYTES));
    }
  }

  #dispatch(command: Command, whims: Whims): unknown {
    const { QueueUrl: url = "" } = command.input as ReceiveMessageRequest;
    const queue = this.#queues.get(url);
    if (!queue) throw new ServiceError("QueueDoesNotExist");
    if (command instanceof GetQueueAttributesCommand)
      return { Attributes: { CreatedTimestamp: String(Math.floor(queue.createdAt / 1000)) } };
    if (command instanceof ReceiveMessageCommand) return { Messages: this.#receive(queue, command.input, whims) };
    if (command instanceof SendMessageBatchCommand) {
      const { Entries = [] } = command.input;
      const bytes = Entries.reduce((total, { MessageBody = "" }) => total + Buffer.byteLength(MessageBody), 0);
      demand(bytes <= CALL_BYTES_MAX, `a call carries at most 1 MiB, not ${bytes} bytes`);
      this.usage.bytesSent += bytes;
      return batch(Entries, whims, (entry) => this.#send(url, queue, entry));
    }
    if (command instanceof DeleteMessageBatchCommand) {
      return batch(command.input.Entries, whims, ({ ReceiptHandle }) =>
        withMessage(queue, ReceiptHandle, (message, group) => group.splice(group.indexOf(message), 1)),
      );
    }
    if (command instanceof ChangeMessageVisibilityBatchCommand) {
      return batch(command.input.Entries, whims, ({ ReceiptHandle, VisibilityTimeout = 0 }) =>
        withMessage(queue, ReceiptHandle, (message) => {
          message.visibleAt = this.#now() + VisibilityTimeout * 1000;
        }),
      );
    }
    throw new InvalidRequest(`${commandName(command)} is not simulated`);
  }

  #send(url: string, queue: Queue, entry: SendMessageBatchRequestEntry): undefined {
    const { MessageGroupId: group = "", MessageDeduplicationId: id = "", MessageBody: body = "" } = entry;
    demand(MESSAGE_ID.test(group) && MESSAGE_ID.test(id), "group and deduplication ids are 1 to 128 ASCII characters");
    demand(body !== "" && !BANNED.test(body), "a body is not empty, and has no banned character");
    const [now, name] = [this.#now(), `${group} ${id}`];
    const dropped = now < (queue.recent.get(name) ?? -Infinity) + DEDUP_WINDOW_MS;
    this.#sent.get(url)?.push({ group, id, body, dropped });
    if (dropped) return;
    queue.recent.set(name, now);
    if (!queue.groups.has(group)) queue.groups.set(group, []);
    queue.groups.get(group)?.push({ body, sequence: ++queue.sequence, sentAt: now, visibleAt: now, receives: 0 });
  }

  #receive(queue: Queue, request: ReceiveMessageRequest, whims: Whims): Message[] {
    const { MaxNumberOfMessages: wanted = 1, MessageSystemAttributeNames: attributes } = request;
    demand(wanted >= 1 && wanted <= ENTRIES_MAX, `a poll asks for 1 to ${ENTRIES_MAX} messages`);
    const now = this.#now();
    const free = [...queue.groups]
      .filter(([, held]) => freeAt(held) <= now)
      .map(([group, held]) => ({ group, rest: held.slice(0, wanted) }));
    const messages: Message[] = [];
    for (let room = wanted - whims.choose(wanted); room > 0 && free.length > 0; room--) {
      const at = whims.choose(free.length);
      const { group, rest } = free[at];
      const message = rest.shift() as Held;
      if (rest.length === 0) free.splice(at, 1);
      message.visibleAt = now + queue.visibilityMs;
      message.receives++;
      this.usage.bytesReceived += Buffer.byteLength(message.body);
      messages.push({
        MessageId: `${queue.createdAt}-${message.sequence}`,
        ReceiptHandle: handleOf(queue, message),
        Body: message.body,
        Attributes: attributes && {
          MessageGroupId: group,
          SequenceNumber: String(message.sequence),
          SentTimestamp: String(message.sentAt),
        },
      });
    }
    return messages;
  }
}

/** An entry that fails does not hold back the later ones. `apply` returns an error code if the sender is at fault. */
function batch<Entry extends { readonly Id: string | undefined }>(
  entries: readonly Entry[] = [],
  whims: Whims,
  apply: (entry: Entry) => string | undefined,
): { Successful: Pick<Entry, "Id">[]; Failed: BatchResultErrorEntry[] } {
  demand(entries.length > 0 && entries.length <= ENTRIES_MAX, `a batch has 1 to ${ENTRIES_MAX} entries`);
  const ids = new Set(entries.flatMap(({ Id = "" }) => (ENTRY_ID.test(Id) ? [Id] : [])));
  demand(ids.size === entries.length, "each entry has a plain id of its own");
  const [Successful, Failed]: [Pick<Entry, "Id">[], BatchResultErrorEntry[]] = [[], []];
  for (const entry of entries) {
    const skipped = whims.skipsEntry();
    const Code = skipped ? "InternalError" : apply(entry);
    if (Code) Failed.push({ Id: entry.Id, Code, SenderFault: !skipped });
    else Successful.push({ Id: entry.Id });
  }
  return { Successful, Failed };
}

/** Only the handle from a message's latest delivery works. */
function withMessage(
  queue: Queue,
  handle: string | undefined,
  change: (message: Held, group: Held[]) => void,
): string | undefined {
  for (const [name, group] of queue.groups) {
    const message = group.slice(0, ENTRIES_MAX).find((held) => handleOf(queue, held) === handle);
    if (!message) continue;
    change(message, group);
    if (group.length === 0) queue.groups.delete(name);
    return undefined;
  }
  return "ReceiptHandleIsInvalid";
}
