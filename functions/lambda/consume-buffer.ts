import { consumeBuffer } from "../consume-buffer.ts";
import { onLambda, type Start } from "./host.ts";
import { queue, store } from "./ports.ts";

export const start: Start = onLambda(consumeBuffer, () => ({ store: store(), shardQueue: queue("shardQueue") }));
