/**
 * The Kinesis Producer Library packs records together unless told not to, and Lambda hands them over still packed:
 * four magic bytes, a protobuf message, and that message's MD5.
 */

import { createHash } from "node:crypto";

const MAGIC = Buffer.from("f3899ac2", "hex");
const MD5_BYTES = 16;
/** Protobuf field numbers: of the message, and of a record in it, which names its keys by their place in the message. */
const MESSAGE = { partitionKeys: 1, hashKeys: 2, records: 3 };
const RECORD = { partitionKey: 1, hashKey: 2, data: 3 };
const WIRE = { varint: 0, bytes: 2 };

interface InnerRecord {
  readonly data: Buffer;
  /** What decides the shard that it belongs on. Undefined if it was not packed, or names no key. */
  readonly hashKey?: bigint | undefined;
}

type Fields = Map<number, (Buffer | number)[]>;

/** The records inside a packed one. Anything else, damaged packing included, is one record. */
export function unpack(record: Buffer): InnerRecord[] {
  const whole = [{ data: record }];
  if (!record.subarray(0, MAGIC.length).equals(MAGIC)) return whole;
  const body = record.subarray(MAGIC.length, -MD5_BYTES);
  const message = md5(body).equals(record.subarray(-MD5_BYTES)) ? fieldsOf(body) : undefined;
  if (!message) return whole;
  const inner = bytesIn(message, MESSAGE.records).map(fieldsOf);
  if (!inner.every((fields) => fields !== undefined)) return whole;
  return inner.flatMap((fields) =>
    bytesIn(fields, RECORD.data).map((data) => ({ data, hashKey: hashKeyOf(fields, message) })),
  );
}

const md5 = (bytes: Buffer): Buffer => createHash("md5").update(bytes).digest();

function bytesIn(fields: Fields, field: number): Buffer[] {
  return fields.get(field)?.filter((value) => typeof value !== "number") ?? [];
}

function hashKeyOf(record: Fields, message: Fields): bigint | undefined {
  const lookUp = (field: number, table: number): Buffer | undefined => {
    const place = record.get(field)?.[0];
    const key = typeof place === "number" ? message.get(table)?.[place] : undefined;
    return typeof key === "number" ? undefined : key;
  };
  const explicit = lookUp(RECORD.hashKey, MESSAGE.hashKeys)?.toString();
  if (explicit !== undefined) return /^\d{1,39}$/.test(explicit) ? BigInt(explicit) : undefined;
  const partitionKey = lookUp(RECORD.partitionKey, MESSAGE.partitionKeys);
  return partitionKey && BigInt(`0x${md5(partitionKey).toString("hex")}`);
}

/** Undefined if the bytes are not such a message. */
function fieldsOf(message: Buffer): Fields | undefined {
  const fields: Fields = new Map();
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < message.length; scale *= 128) {
      value += (message[at] & 0x7f) * scale;
      if (message[at++] < 0x80) return value;
    }
    return Number.NaN;
  };
  while (at < message.length) {
    const [tag, value] = [varint(), varint()];
    const isNumber = tag % 8 === WIRE.varint && value >= 0;
    if (!isNumber && (tag % 8 !== WIRE.bytes || !(at + value <= message.length))) return undefined;
    const values = fields.get(Math.floor(tag / 8)) ?? [];
    fields.set(Math.floor(tag / 8), values);
    values.push(isNumber ? value : message.subarray(at, at + value));
    if (!isNumber) at += value;
  }
  return fields;
}
