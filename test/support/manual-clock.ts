/** A clock that moves only when a test says so. */
export function manualClock(start = Date.parse("2030-01-01T00:00:00Z")) {
  let time = start;
  const timers = new Set<{ due: number; action: () => void }>();

  return {
    now: () => time,
    after(milliseconds, action) {
      const timer = { due: time + milliseconds, action };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    advance(milliseconds) {
      time += milliseconds;
      for (const timer of [...timers].sort((a, b) => a.due - b.due)) {
        if (timer.due <= time && timers.delete(timer)) timer.action();
      }
    },
  };
}
