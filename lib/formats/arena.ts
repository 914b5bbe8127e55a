const ARENA_BYTES = 2 * 1024 * 1024;

/** Memory that another thread can read without a copy. It is used again and again, since fresh memory is slow to touch. */
export class Arena {
  readonly #buffer = new SharedArrayBuffer(ARENA_BYTES);
  #used = 0;

  /** What it has given out must no longer be in use. */
  clear(): void {
    this.#used = 0;
  }

  bytes(length: number): Uint8Array {
    return new Uint8Array(...this.#take(length), length);
  }

  integers(length: number): Int32Array {
    return new Int32Array(...this.#take(4 * length), length);
  }

  doubles(length: number): Float64Array {
    return new Float64Array(...this.#take(8 * length), length);
  }

  /** What does not fit gets memory of its own. */
  #take(bytes: number): [buffer: ArrayBufferLike, offset: number] {
    const offset = this.#used;
    if (offset + bytes > ARENA_BYTES) return [new ArrayBuffer(bytes), 0];
    this.#used += 8 * Math.ceil(bytes / 8);
    return [this.#buffer, offset];
  }
}
