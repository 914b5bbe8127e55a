/**
 * A CloudFormation custom resource that the job's functions depend on. It fails a deploy whose job cannot follow the
 * stored state, before any function has changed. The rollback then sends it the old job, which passes.
 */

import type { CloudFormationCustomResourceEvent } from "aws-lambda";
import type { Sleep } from "../lib/aws/retry.ts";
import type { Store } from "../lib/commit/store.ts";
import { messageOf, StateError } from "../lib/errors.ts";
import { type Claim, claimStore } from "../lib/job/claims.ts";

export interface GuardProperties {
  readonly Table: string;
  /** A Claim as JSON in base64, since CloudFormation would expand a `{{resolve:...}}` in the job's own text. */
  readonly Claim: string;
  /** Given if the table is one that a restore made. */
  readonly Restored?: string;
}

type GuardEvent = CloudFormationCustomResourceEvent<GuardProperties>;

interface Verdict {
  readonly refusal?: string;
  /** The functions that take events are told it, so that they need not read the table. */
  readonly spreadOver?: number;
}

const REMEDY = "deploy the new job as another WindowAggregator beside this one";
/** CloudFormation takes 4,096 bytes for the whole answer. */
const ANSWER_BYTES_MAX = 4096;
/** A role that is seconds old may still be refused. */
const TRIES = 5;
const RETRY_AFTER_MS = 2000;
const ANSWER_TIMEOUT_MS = 5000;

export function guard(storeOf: (table: string) => Store, sleep: Sleep): (event: GuardEvent) => Promise<void> {
  async function persistently<T>(attempt: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await attempt();
      } catch (error) {
        if (error instanceof StateError || tries === TRIES) throw error;
        await sleep(RETRY_AFTER_MS);
      }
    }
  }

  async function verdictOn({ RequestType, ResourceProperties }: GuardEvent): Promise<Verdict> {
    // The record stays with the table, which outlives the stack.
    if (RequestType === "Delete") return {};
    try {
      const claim = JSON.parse(Buffer.from(ResourceProperties.Claim, "base64").toString()) as Claim;
      const { Table: home, Restored } = ResourceProperties;
      return await persistently(() =>
        claimStore(storeOf(home), claim, REMEDY, {
          now: Date.now(),
          home,
          isRestored: Restored !== undefined,
          mayBeStale: true,
        }),
      );
    } catch (error) {
      return { refusal: messageOf(error) };
    }
  }

  return async (event) => {
    const body = answerTo(event, await verdictOn(event));
    await persistently(async () => {
      // Bytes, because text would get a content type that the URL was not signed for.
      const request = { method: "PUT", body: Buffer.from(body), signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) };
      const { ok, status } = await fetch(event.ResponseURL, request);
      if (!ok) throw new Error(`CloudFormation did not take the answer: HTTP ${status}.`);
    });
  };
}

function answerTo({ StackId, RequestId, LogicalResourceId }: GuardEvent, { refusal, spreadOver }: Verdict): string {
  const spelled = (Reason: string | undefined): string =>
    JSON.stringify({
      Status: Reason === undefined ? "SUCCESS" : "FAILED",
      Reason,
      // It never changes, or CloudFormation would take an update for a replacement.
      PhysicalResourceId: "panewise-job",
      StackId,
      RequestId,
      LogicalResourceId,
      Data: spreadOver === undefined ? undefined : { SpreadOver: String(spreadOver) },
    });
  let answer = spelled(refusal);
  // The start says what has changed, and the end what to do.
  for (let kept = 1600; refusal && Buffer.byteLength(answer) > ANSWER_BYTES_MAX && kept > 0; kept -= 100)
    answer = spelled(`${refusal.slice(0, kept)} ... ${refusal.slice(-kept)}`.toWellFormed());
  return answer;
}
