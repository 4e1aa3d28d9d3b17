import { z } from "zod";
import { GraftwayError, quote } from "../../../../model/error.js";
import { parseStructured } from "../../../../model/text/structured.js";
import type { HttpExchange } from "../../http/route.js";

/** The fields with which a request names its node. */
export const target = { path: z.string().optional(), key: z.string().optional() };

/** A number in a URL. With up to 15 digits, the sum of two is still a safe integer. */
export const count = z
  .string()
  .regex(/^\d{1,15}$/, "expected a whole number from 0")
  .transform(Number);

/** A POST's fields are its JSON body, and any other request's are in its URL. `workspace` is always in the URL. */
export async function readInput<Input>(
  { request, url, limits }: HttpExchange,
  schema: z.ZodType<Input>,
): Promise<Input> {
  const { workspace, ...parameters } = parametersOf(url);
  if (request.method !== "POST") return check(schema, parameters);

  // If it were ignored, a misplaced "?source=" would invalidate everything.
  const [stray] = Object.keys(parameters);
  if (stray !== undefined)
    throw new GraftwayError("invalid", `Put ${quote(stray)} in the JSON body, not in the URL.`);

  const body = await readBody(request, limits.messageSize);
  return check(schema, body.length === 0 ? {} : await parseStructured(body, "the body", { format: "json" }));
}

function parametersOf({ searchParams }: URL): Record<string, string> {
  const repeated = [...searchParams.keys()].find((name, i, names) => names.indexOf(name) < i);
  if (repeated !== undefined) throw new GraftwayError("invalid", `${quote(repeated)} is given twice.`);
  return Object.fromEntries(searchParams);
}

async function readBody(incoming: AsyncIterable<Buffer>, maxBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    // The rest of a body that is too large is read and dropped, so that its sender gets to see the refusal.
    for await (const chunk of incoming) {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
    }
  } catch (cause) {
    throw new GraftwayError("cancelled", "The request was cut off.", { cause });
  }

  if (size <= maxBytes) return Buffer.concat(chunks);
  throw new GraftwayError(
    "exhausted",
    `A body may have ${maxBytes} bytes (limits.messageSize), not ${size}.`,
  );
}

function check<Input>(schema: z.ZodType<Input>, fields: unknown): Input {
  const parsed = schema.safeParse(fields);
  if (parsed.success) return parsed.data;

  const faults = parsed.error.issues.slice(0, 5).map((issue) => {
    if (issue.code === "unrecognized_keys") return `There is no field ${quote(issue.keys[0] ?? "")}.`;
    return `${issue.path.length > 0 ? quote(issue.path.join(".")) : "The body"}: ${issue.message}.`;
  });
  throw new GraftwayError("invalid", faults.join(" "));
}
