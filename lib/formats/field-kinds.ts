/** The ways to read a value straight from bytes. The AssemblyScript scanner imports this file too. */

export const TEXT = 0;
export const EXACT = 1;
export const DOUBLE = 2;
export const TIME = 3;
export const BOOLEAN = 4;
/** Left to the plain converter. */
export const OTHER = 5;
/** Its value is not needed, and could not be wrong. */
export const UNUSED = 6;
