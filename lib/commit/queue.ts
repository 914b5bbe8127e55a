/** Queues that keep each group of messages in order: SQS FIFO, or SQLite. */

export interface Outgoing {
  readonly group: string;
  /** A queue may drop a message whose id it has seen lately. */
  readonly id: string;
  readonly body: string;
  /** For a result: a time on the wall clock, in the day under which it is filed. */
  readonly day?: number;
}

export interface Destination {
  /** Given if it takes less than a queue does. */
  readonly bytesMax?: number | undefined;
  /** Keeps each group in order. If it throws, some may have been sent, but none ahead of an earlier one of its group. */
  send(messages: readonly Outgoing[]): Promise<void>;
}

export interface ShardQueue extends Destination {
  /** When this queue was created. Sequence numbers mean nothing across queues, so this tells them apart. */
  createdAt(): Promise<number>;
  /** Its bytes cost nothing, so only a message near the limit is worth compressing. */
  readonly isUnbilled?: boolean | undefined;
  readonly sendsAllOrNone?: boolean;
}

export interface Delivery {
  readonly id: string;
  readonly group: string;
  /** Digits. It rises within a group. */
  readonly sequence: string;
  /** By the queue's own clock. */
  readonly sentAt: number;
  readonly body: string;
}
