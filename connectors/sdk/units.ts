import { z } from "zod";

const MILLISECONDS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };

function quantity(units: Record<string, number>, bare: (value: number) => boolean, hint: string) {
  return z.union([z.string(), z.number()], { error: hint }).transform((input, context) => {
    const [, amount, unit = ""] =
      /^(\d+(?:\.\d+)?) ?([a-z]{0,3})$/.exec(String(input).trim().toLowerCase()) ?? [];
    if (amount !== undefined && unit === "" && bare(Number(amount))) return Number(amount);

    const factor = units[unit.replace("ib", "b")];
    if (amount !== undefined && factor !== undefined) return Math.round(Number(amount) * factor);
    if (units === MILLISECONDS && input === "forever") return Infinity;

    context.addIssue({ code: "custom", message: `${hint}, not ${JSON.stringify(input)}` });
    return z.NEVER;
  });
}

/** An option such as `30s`, in milliseconds. A bare number is refused, except 0: it could mean seconds as well. */
export const duration = quantity(
  MILLISECONDS,
  (value) => value === 0,
  "expected a duration such as 500ms, 30s, 5m, 1h, 7d, 0 or forever",
).meta({ maximum: 0, pattern: String.raw`^(0|forever|\d+(\.\d+)? ?([Mm][Ss]|[SMHDsmhd]))$` });

/** An option such as `256MB`, in bytes. 1KB is 1,024 of them. */
export const size = quantity(BYTES, Number.isInteger, "expected a size such as 512KB, 256MB or 2GB").meta({
  pattern: String.raw`^\d+(\.\d+)? ?(([KMGTkmgt][Ii]?)?[Bb])?$`,
});
