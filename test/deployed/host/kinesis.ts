/** kinesalite on loopback, holding the template's streams. */

import { once } from "node:events";
import kinesalite from "kinesalite";
import { callAws, send } from "../wire.ts";
import type { Template } from "./template.ts";

/** kinesalite has no on-demand mode, in which a stream starts with this many shards. */
const ON_DEMAND_SHARDS = 4;

/** It knows a stream only by its name. */
const byName = ({ StreamARN, ...input }) => (StreamARN ? { ...input, StreamName: StreamARN.split("/")[1] } : input);

export async function startKinesis(template: Template) {
  const server = kinesalite({ createStreamMs: 0, updateStreamMs: 0, shardLimit: 100 });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const endpoint = `http://127.0.0.1:${server.address().port}`;
  const call = (operation, input) => callAws(endpoint, "kinesis", operation, byName(input));
  for (const { ref: StreamName, properties } of template.all("AWS::Kinesis::Stream")) {
    await call("CreateStream", { StreamName, ShardCount: properties.ShardCount ?? ON_DEMAND_SHARDS });
    while ((await call("DescribeStreamSummary", { StreamName })).StreamDescriptionSummary.StreamStatus !== "ACTIVE");
  }
  return {
    call,
    /** Passes a call on as it came, and returns the emulator's reply as it is. */
    forward({ "content-length": _, host: __, ...headers }, input) {
      return send(endpoint, "POST", endpoint, headers, JSON.stringify(byName(input)));
    },
    stop() {
      server.closeAllConnections();
      return new Promise((closed) => server.close(closed));
    },
  };
}
