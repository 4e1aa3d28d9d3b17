import type { Clock } from "../../base/clock.js";
import { abortable } from "../../base/waiting.js";

export function pause(clock: Clock, milliseconds: number, signal: AbortSignal): Promise<void> {
  return abortable(new Promise<void>((resolve) => clock.after(milliseconds, resolve)), signal);
}
