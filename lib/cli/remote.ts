/** What `send`, `tail` and `status` share: naming a job that runs elsewhere, and reaching it. */

import { Connection } from "../client/connection.ts";
import { ClientError } from "../client/error.ts";
import { isDataFile, jobName } from "../load/file-names.ts";
import { DEFAULT_PORT, EXIT, UsageError } from "./command.ts";
import { note } from "./terminal.ts";

export const DEFAULT_URL = `http://127.0.0.1:${DEFAULT_PORT}`;

export const REMOTE_OPTIONS = { url: { type: "string" }, region: { type: "string" } } as const;

export const SIGNING_HELP = `Function URLs and API Gateway URLs are signed with your AWS credentials (SigV4).
--region REGION signs for any other URL, such as an API's own domain.`;

export function isJobFile(job: string): boolean {
  return /\.(sql|[cm]?[jt]s)$/i.test(job);
}

export function nameOf(job: string | undefined): string {
  if (job === undefined) throw new UsageError("Name the job, or its file.");
  if (isDataFile(job)) throw new UsageError(`${job} looks like data, and the job comes first.`);
  return isJobFile(job) ? jobName(job) : job;
}

/** A server that has answered may be restarting, and is waited for. One that never has is more likely not there. */
export class Remote extends Connection {
  readonly #contact: { made: boolean };

  constructor(job: string, { url = DEFAULT_URL, region }: { url?: string; region?: string }) {
    const contact = { made: false, lastNote: "" };
    super({ job, url, signing: region === undefined ? undefined : { region } }, ({ status, message, cause }) => {
      const { code } = Object(cause) as NodeJS.ErrnoException;
      if (!contact.made && status === undefined && (code === "ECONNREFUSED" || code === "ENOTFOUND"))
        throw new ClientError(`${message} Start \`panewise serve\`, or give the job's address with --url.`);
      if (message !== contact.lastNote) note(`${message} Retrying.`);
      contact.lastNote = message;
    });
    this.#contact = contact;
  }

  override async request(...call: Parameters<Connection["request"]>): ReturnType<Connection["request"]> {
    const answer = await super.request(...call);
    this.#contact.made = true;
    return answer;
  }
}

/** Ends a command whose request failed. */
export function reportFailure(error: unknown, prefix = ""): number {
  if (!(error instanceof ClientError)) throw error;
  note(prefix + error.message);
  return EXIT.badCall;
}
