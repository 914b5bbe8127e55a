/** The item that says which job a table's state belongs to. */

import { hash } from "node:crypto";
import { STATE_FORMAT } from "../commit/snapshot.ts";
import type { Store } from "../commit/store.ts";
import { StateError } from "../errors.ts";
import { ITEM_BYTES_MAX } from "../limits.ts";
import type { Blueprint } from "../plan/blueprint.ts";
import type { Facts } from "../plan/facts.ts";
import { firstLayout } from "../plan/layout.ts";
import { decode, encode } from "../state/codec.ts";
import type { History, Version } from "./history.ts";

const KEY = "job";

export interface Manifest {
  /** Format 1 wrote these two, and passes over the rest. They stay as they are, so that a first upgrade can be rolled back. */
  readonly format: number;
  readonly facts: Facts;
  /** The shards of a job with no state but receipts. A repeated batch must find its receipts, so they never change. */
  readonly spreadOver?: number | undefined;
  readonly history?: History | undefined;
}

const digestOf = (data: unknown): string => hash("sha256", JSON.stringify(data), "base64url").slice(0, 11);

export function firstVersion(blueprint: Blueprint, facts: Facts, at: number): Version {
  return {
    number: 0,
    at,
    print: digestOf(blueprint),
    fingerprint: digestOf(facts),
    blueprint,
    layout: firstLayout(blueprint),
  };
}

export const packed = (data: unknown): string => Buffer.from(encode(data).bytes).toString("base64");
export const unpacked = <Data>(text: string): Data => decode(Buffer.from(text, "base64")) as Data;

/** `revision` is what to give `writeManifest`. */
export async function readManifest(store: Store): Promise<{ revision: number; manifest: Manifest | undefined }> {
  const stored = await store.readHead(KEY);
  if (!stored) return { revision: 0, manifest: undefined };
  const { history, ...rest } = JSON.parse(Buffer.from(stored.bytes).toString()) as Omit<Manifest, "history"> & {
    history?: string;
  };
  if (rest.format > STATE_FORMAT)
    throw new StateError(
      `The job's state is in format ${rest.format}, and this Panewise reads ${STATE_FORMAT}. Upgrade Panewise.`,
    );
  return {
    revision: stored.version,
    manifest: { ...rest, history: history === undefined ? undefined : unpacked<History>(history) },
  };
}

/** False if it has been written since it was read. */
export function writeManifest(store: Store, revision: number, { history, ...rest }: Manifest): Promise<boolean> {
  const bytes = Buffer.from(JSON.stringify({ ...rest, history: history && packed(history) }));
  if (bytes.length > ITEM_BYTES_MAX)
    throw new StateError(
      "The job's recent versions are too many to record. Each is forgotten 14 days after the next: deploy again then.",
    );
  return store.writeHead(KEY, { version: revision + 1, bytes });
}
