import { type ErrorKind, GraftwayError, quote } from "../../model/error.js";
import type { Path } from "../../model/path.js";

type Fault = readonly [ErrorKind, string];

const NO_PERMISSION: Fault = ["refused", "the gateway's user lacks permission. Check its owner and mode"];
const NO_DESCRIPTORS: Fault = ["exhausted", "too many files are open. Raise the limit (ulimit -n)"];
const TAKEN: Fault = ["already-exists", "the name is taken"];
const GONE: Fault = ["not-found", "it, or its folder, does not exist"];

const FAULTS: Readonly<Record<string, Fault>> = {
  EACCES: NO_PERMISSION,
  EPERM: NO_PERMISSION,
  EMFILE: NO_DESCRIPTORS,
  ENFILE: NO_DESCRIPTORS,
  EEXIST: TAKEN,
  ENOTEMPTY: TAKEN,
  ENOENT: GONE,
  ENOTDIR: GONE,
  ENOSPC: ["exhausted", "the disk is full. Free some space and try again"],
  EDQUOT: ["exhausted", "the disk quota is used up. Free some space and try again"],
  EFBIG: ["exhausted", "the file is larger than this system allows"],
  EROFS: ["refused", "the file system is mounted read-only"],
  EBUSY: ["refused", "it is in use, or is a mount point"],
  EXDEV: ["refused", "the destination is on another file system. Copy it, then remove it"],
  ENAMETOOLONG: ["invalid", "the name or path is too long. Most file systems allow 255 bytes in a name"],
  EILSEQ: ["invalid", "this file system does not allow the name"],
  EINVAL: ["invalid", "this file system does not allow it"],
};

export function codeOf(error: unknown): string {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : "";
}

export function isMissing(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG"].includes(codeOf(error));
}

/** For `catch`: nothing at the path is `undefined`, and any other failure goes on. */
export function absentIfMissing(error: unknown): undefined {
  if (isMissing(error)) return undefined;
  throw error;
}

/** Restates a system call's failure with the path in the source, since Node's message has the host's. */
export function explain(error: unknown, action: string, path: Path): unknown {
  if (!(error instanceof Error && "syscall" in error)) return error;

  const code = codeOf(error);
  const [kind, fault] = FAULTS[code] ?? ["unavailable", `the file system failed with ${code}`];
  return cannot(kind, action, path, fault, error);
}

export function cannot(
  kind: ErrorKind,
  action: string,
  path: Path,
  fault: string,
  cause?: unknown,
): GraftwayError {
  return new GraftwayError(kind, `Cannot ${action} ${quote(path.toString())}: ${fault}.`, { cause });
}

export function notAFile(path: Path): GraftwayError {
  return cannot("refused", "open", path, "it is a pipe, socket or device. Only files and folders are served");
}
