/**
 * Milliseconds to wait before a retry. The pause starts at `first`, and doubles with each further failure up to
 * `longest`. The defaults are short, so that a service which recovers is noticed soon.
 */
export function backOff(failures: number, { first = 250, longest = 2000 } = {}): number {
  return Math.min(first * 2 ** failures, longest);
}
