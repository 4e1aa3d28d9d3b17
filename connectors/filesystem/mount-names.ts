import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { decodeName } from "./names.js";

/** The names at both ends of every mount, or `undefined` if the system does not tell. Only Linux mounts single files. */
export function mountNames(): string[] | undefined {
  if (process.platform !== "linux") return [];
  try {
    return namesInMountTable(readFileSync("/proc/self/mountinfo", "latin1"));
  } catch {
    return undefined;
  }
}

/** The fourth field of a line is what is mounted, and the fifth is where. White space in them is escaped in octal. */
export function namesInMountTable(table: string): string[] {
  const unescaped = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));

  const paths = table.split("\n").flatMap((line) => line.split(" ").slice(3, 5));
  return paths.map((path) => decodeName(unescaped(posix.basename(path)))).filter(Boolean);
}
