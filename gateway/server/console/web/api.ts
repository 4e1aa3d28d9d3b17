import type { ErrorJson } from "./replies.js";

export type UrlParams = Readonly<Record<string, string | undefined>>;

export class ApiError extends Error {
  constructor(readonly failure: ErrorJson) {
    super(failure.message);
  }
}

export function hasKind(error: unknown, ...kinds: string[]): boolean {
  return error instanceof ApiError && kinds.includes(error.failure.kind);
}

/** The JSON API, in one workspace and as one caller. */
export class Api {
  constructor(
    readonly workspace: string | undefined,
    readonly token: string | undefined,
    private readonly onUnauthenticated: (failure: ErrorJson) => void,
  ) {}

  /** Relative, so that the console also works below a proxy's prefix. */
  url(path: string, fields: UrlParams = {}): string {
    return `api/v1${path}${searchOf({ ...fields, workspace: this.workspace })}`;
  }

  async get<Reply>(path: string, fields?: UrlParams, signal?: AbortSignal): Promise<Reply> {
    return jsonOf(await this.#fetch(path, fields, { signal }));
  }

  async post<Reply>(path: string, body: object): Promise<Reply> {
    return jsonOf(await this.#fetch(path, {}, posting(body)));
  }

  async delete(path: string, fields: UrlParams): Promise<void> {
    await this.#fetch(path, fields, { method: "DELETE" });
  }

  async bytes(fields: UrlParams, signal?: AbortSignal): Promise<Blob> {
    return (await this.#fetch("/bytes", fields, { signal })).blob();
  }

  /** Leaving the loop cancels the call. */
  async *lines<Line>(path: string, body: object, signal: AbortSignal): AsyncGenerator<Line> {
    const response = await this.#fetch(path, {}, { ...posting(body), signal });
    for await (const text of linesOf(response)) {
      const line = JSON.parse(text) as Awaited<Line> & { error?: ErrorJson };
      if (line.error) throw this.#failed(line.error);
      yield line;
    }
  }

  async #fetch(path: string, fields: UrlParams | undefined, options: RequestInit): Promise<Response> {
    const headers = new Headers(options.headers);
    if (this.token !== undefined) headers.set("authorization", `Bearer ${this.token}`);

    const response = await fetch(this.url(path, fields), { ...options, headers }).catch(() => {
      throw unreachable("The gateway does not answer. Check that it is running.");
    });
    if (response.ok) return response;

    const reply = await jsonOf<{ error?: ErrorJson }>(response).catch(() => undefined);
    if (reply?.error) throw this.#failed(reply.error);
    throw unreachable(`The request failed with HTTP status ${response.status}.`);
  }

  #failed(failure: ErrorJson): ApiError {
    if (failure.kind === "unauthenticated") this.onUnauthenticated(failure);
    return new ApiError(failure);
  }
}

/** The query part of a URL, with slashes and colons left readable. */
export function searchOf(fields: UrlParams): string {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) if (value !== undefined) search.set(name, value);

  const text = search.toString().replaceAll("%2F", "/").replaceAll("%3A", ":");
  return text && `?${text}`;
}

function posting(body: object): RequestInit {
  return { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
}

function jsonOf<Reply>(response: Response): Promise<Reply> {
  return response.json() as Promise<Reply>;
}

async function* linesOf({ body }: Response): AsyncGenerator<string> {
  if (!body) return;

  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  try {
    for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
      const [first = "", ...others] = piece.value.split("\n");
      const lines = [unfinished + first, ...others];
      unfinished = lines.pop() ?? "";
      yield* lines;
    }
  } catch {
    throw unreachable("The connection to the gateway was lost.");
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

function unreachable(message: string): ApiError {
  return new ApiError({ kind: "unavailable", message });
}
