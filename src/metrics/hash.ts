/** Spreads names evenly over the 32-bit numbers, the same way in every process. */
export function hash(text: string): number {
  let value = 0;
  for (let at = 0; at < text.length; at++) {
    value = Math.imul(value ^ text.charCodeAt(at), 0x5bd1e995);
    value ^= value >>> 15;
  }
  return value >>> 0;
}
