/** About how much text a value holds. Nothing else makes one value large. */
export function charactersIn(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return 0;
  const parts = Array.isArray(value)
    ? value
    : value instanceof Set || value instanceof Map
      ? [...value]
      : Object.values(value);
  let characters = 0;
  for (let n = 0; n < parts.length; n++) {
    const part = parts[n];
    if (typeof part === "string") characters += part.length;
    else if (typeof part === "object") characters += charactersIn(part);
  }
  return characters;
}

const CHARACTERS_PER_VALUE = 8;

/** About how many numbers' worth of room some plain data takes. */
export function valuesIn(value: unknown): number {
  if (typeof value === "string") return 1 + value.length / CHARACTERS_PER_VALUE;
  if (typeof value !== "object" || value === null) return 1;
  if (ArrayBuffer.isView(value)) return value.byteLength / CHARACTERS_PER_VALUE;
  const parts = Array.isArray(value) || value instanceof Set || value instanceof Map ? value : Object.values(value);
  let values = 0;
  for (const part of parts) values += valuesIn(part);
  return values;
}
