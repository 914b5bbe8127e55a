/** From a queued message to what this version of the job is to apply. */

import { messagesFrom, readBatches } from "../ingest/rereading.ts";
import { type Address, addressText } from "../job/addresses.ts";
import type { Version } from "../job/history.ts";
import {
  type Content,
  type EventsMessage,
  encodeMessage,
  type Message,
  type Part,
  type PartsMessage,
} from "../job/message.ts";
import { randomId, type Service } from "../job/service.ts";
import { eventsAfter, handoverAfter, tickAfter } from "../job/translation.ts";
import { versionThatWrote } from "../job/versions.ts";
import { widthsOf } from "../plan/blueprint.ts";
import type { Stamped } from "./admission.ts";
import { withTableReceipts } from "./seen.ts";

/** What is admitted at once. A message is one, unless it holds several parts. */
export type Step = Stamped<Exclude<Content, PartsMessage>> | Part;

const NOT_ARCHIVED = "the job was rebuilt while it was queued, and the archive does not have it. Send it again.";

export async function stepsFor(service: Service, address: Address, message: Message): Promise<Step[]> {
  const { version, history } = service;
  const maker = versionThatWrote(service, message, "A queued message");
  if (!maker) return [];
  const isBeforeRebuild = maker.number < (history.rebuild?.version ?? 0);
  switch (message.kind) {
    case "events":
      return (
        isBeforeRebuild
          ? await fromArchive(service, address, maker, message)
          : [eventsAfter(maker, version, message) ?? []].flat()
      ).map((step) => withTableReceipts(service.plan, step));
    case "handover":
      return [handoverAfter(maker, version, message) ?? []].flat();
    case "tick":
      return [tickAfter(maker, version, message)];
    case "parts":
      return message.parts.flatMap((part): Part[] => {
        const content =
          part.content.kind === "tick"
            ? tickAfter(maker, version, part.content)
            : eventsAfter(maker, version, part.content);
        return content ? [{ ...part, content, isLeftOver: isBeforeRebuild }] : [];
      });
  }
}

/**
 * Its rows are of no use after a rebuild, so its batch is read again. Each old shard had a message, and answers for its
 * share of the new shards, which have been sent theirs by the time that this returns.
 */
async function fromArchive(
  service: Service,
  address: Address,
  maker: Version,
  message: Message & EventsMessage,
): Promise<Stamped<EventsMessage>[]> {
  const [found] = await readBatches(service, service.archive && message.archivedAs ? [message.archivedAs] : []);
  if (!found) return [eventsAfter(maker, service.version, { ...message, lost: NOT_ARCHIVED }) ?? []].flat();
  const [name, read] = found;
  const width = maker.blueprint.isSpread ? 1 : widthsOf(maker.blueprint)[0];
  const owed = messagesFrom(service, name, read()).filter((each) => each.address.shard % width === address.shard);
  const isOwn = (each: { readonly address: Address }): boolean => addressText(each.address) === addressText(address);
  const others = owed.filter((each) => !isOwn(each));
  await service.shardQueue.send(
    others.map((each) => ({
      group: addressText(each.address),
      id: randomId(service),
      body: encodeMessage(each.message(), service.shardQueue.isUnbilled),
    })),
  );
  return owed.filter(isOwn).map((each) => each.message());
}
