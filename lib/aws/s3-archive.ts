import { GetObjectCommand, ListObjectsV2Command, PutObjectCommand, type S3Client } from "@aws-sdk/client-s3";
import type { Archive } from "../job/archive.ts";
import { hasErrorName } from "./retry.ts";

/** An object for each batch. The bucket's lifecycle rule deletes them. */
export function s3Archive(client: Pick<S3Client, "send">, Bucket: string, prefix: string): Archive {
  return {
    async put(name, Body) {
      await client.send(
        new PutObjectCommand({ Bucket, Key: prefix + name, Body, ContentType: "application/octet-stream" }),
      );
    },
    async get(name) {
      try {
        return await (
          await client.send(new GetObjectCommand({ Bucket, Key: prefix + name }))
        ).Body?.transformToByteArray();
      } catch (error) {
        if (hasErrorName(error, "NoSuchKey")) return undefined;
        throw error;
      }
    },
    async list(after) {
      const request = { Bucket, Prefix: prefix, StartAfter: prefix + after };
      // S3 may give an empty page that is not the last.
      for (let ContinuationToken: string | undefined; ; ) {
        const page = await client.send(new ListObjectsV2Command({ ...request, ContinuationToken }));
        ContinuationToken = page.NextContinuationToken;
        if (page.Contents?.length || !ContinuationToken)
          return (page.Contents ?? []).map(({ Key = "" }) => Key.slice(prefix.length));
      }
    },
  };
}
