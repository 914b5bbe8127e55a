import { readFileSync } from "node:fs";
import { LineScanner, type ScannerExports } from "../formats/line-scanner.ts";
import type { Value } from "../values/types.ts";
import { packageFile } from "./package-file.ts";

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { readonly exports: ScannerExports };
};

/** Gives nothing where WebAssembly cannot run, as under `--jitless` or a limit on virtual memory. */
export function loadLineScanner(represent?: (text: string) => Value): LineScanner | undefined {
  const bytes = readFileSync(packageFile("dist/lines.wasm"));
  try {
    return new LineScanner(new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports, represent);
  } catch {
    return undefined;
  }
}
