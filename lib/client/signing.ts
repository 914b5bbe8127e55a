/** SigV4. The AWS libraries are loaded by the first request that is signed. */

import { createHash, createHmac } from "node:crypto";
import { messageOf } from "../errors.ts";
import { ClientError } from "./error.ts";
import type { SigningOptions } from "./options.ts";

interface Unsigned {
  readonly method: string;
  readonly url: URL;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | undefined;
}

const AWS_HOST = /\.(lambda-url|execute-api)\.([a-z0-9-]+)\.(on\.aws|amazonaws\.com(\.cn)?)$/;

export function isAws(url: URL): boolean {
  return AWS_HOST.test(url.hostname);
}

export class Signer {
  readonly #options: SigningOptions;
  #credentials: SigningOptions["credentials"];

  constructor(options: SigningOptions) {
    this.#options = options;
    this.#credentials = options.credentials;
  }

  /** The request's headers, with its signature. */
  async sign({ method, url, headers, body }: Unsigned): Promise<Record<string, string>> {
    const [, kind, regionInUrl] = AWS_HOST.exec(url.hostname) ?? [];
    const {
      region = regionInUrl ?? process.env.AWS_REGION,
      service = kind === "lambda-url" ? "lambda" : "execute-api",
    } = this.#options;
    if (!region) throw new ClientError(`Cannot tell which region to sign for at ${url.host}. Give \`signing.region\`.`);
    const { SignatureV4 } = await import("@smithy/signature-v4");
    this.#credentials ??= (await import("@aws-sdk/credential-provider-node")).defaultProvider();
    const { protocol, hostname, host, pathname: path, searchParams } = url;
    const query = Object.fromEntries([...searchParams.keys()].map((name) => [name, searchParams.getAll(name)]));
    const signed = await new SignatureV4({ credentials: this.#credentials, region, service, sha256: Sha256 })
      .sign({ method, protocol, hostname, path, query, headers: { ...headers, host }, body })
      .catch((cause: unknown) => {
        const fix = "Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.";
        throw new ClientError(`Cannot sign for ${host} (${messageOf(cause)}). ${fix}`, undefined, { cause });
      });
    return signed.headers;
  }
}

/** A hash, or an HMAC if it has a secret, in the shape that the signer wants. */
class Sha256 {
  readonly #hash;

  constructor(secret?: string | ArrayBuffer | ArrayBufferView) {
    this.#hash = secret === undefined ? createHash("sha256") : createHmac("sha256", secret as string | Uint8Array);
  }

  update(data: string | ArrayBuffer | ArrayBufferView): void {
    this.#hash.update(data as string | Uint8Array);
  }

  async digest(): Promise<Uint8Array> {
    return this.#hash.digest();
  }
}
