import { z } from "zod";
import { messageOf } from "../../model/error.js";
import { LOCAL } from "../../model/key.js";
import { isName } from "../../model/name.js";
import { Path } from "../../model/path.js";

export const absolutePath = z.string().transform((text, context) => {
  try {
    const path = Path.parse(text).canonicalize();
    if (path.identifier === undefined) return path;
    context.addIssue({ code: "custom", message: "expected a path, not a key" });
  } catch (error) {
    context.addIssue({ code: "custom", message: messageOf(error) });
  }
  return z.NEVER;
});

export const nodeName = z.string().refine(isName, 'expected a name: not empty, "." or "..", and without "/"');

export const sourceName = z
  .string()
  .regex(
    /^[\p{L}\p{N}_][\p{L}\p{N}_.-]{0,63}$/u,
    'a source\'s name has up to 64 letters, digits, "_", "." and "-"',
  )
  .refine((name) => name !== LOCAL, `"${LOCAL}" is the gateway's own tree: pick another name`);

export const address = z.string().transform((text, context) => {
  const [, host, port] = /^(\[[\da-f:.]+\]|[\w.-]+):(\d{1,5})$/i.exec(text) ?? [];
  if (host !== undefined && Number(port) <= 65_535) return { host, port: Number(port) };

  context.addIssue({ code: "custom", message: `expected HOST:PORT, such as 127.0.0.1:50051, not "${text}"` });
  return z.NEVER;
});

export type Address = z.output<typeof address>;
