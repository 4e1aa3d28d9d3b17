export class TimedOut extends Error {}

/** Gives up on a call after a time, and aborts its signal. `what` completes "Waited in vain for …". */
export async function withinTime<Result>(
  milliseconds: number,
  what: string,
  run: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(new TimedOut(`Waited ${milliseconds} ms in vain for ${what}.`));
      controller.abort();
    }, milliseconds);
  });

  try {
    return await Promise.race([run(controller.signal), late]);
  } finally {
    clearTimeout(timer);
  }
}
