import type { Clock } from "../clock.js";
import { abortable } from "../waiting.js";

export function pause(clock: Clock, milliseconds: number, signal: AbortSignal): Promise<void> {
  return abortable(new Promise<void>((resolve) => clock.after(milliseconds, resolve)), signal);
}
