import { GraftwayError, messageOf } from "../model/error.js";

/** How long calls under way may take to finish at shutdown. */
export const GRACE_PERIOD = 5000;

/** An open port. */
export interface Listener {
  /** HOST:PORT, with the port that was really bound. */
  readonly address: string;
  close(): Promise<void>;
}

export function cannotListen(address: string, error: unknown): GraftwayError {
  const cause = messageOf(error).includes("EADDRINUSE")
    ? "it is in use. Stop what uses it, or listen on another port"
    : messageOf(error);
  return new GraftwayError("unavailable", `Cannot listen on ${address}: ${cause}.`, {
    reason: "CANNOT_LISTEN",
  });
}
