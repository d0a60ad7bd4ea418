/** Work that the page shows with a progress bar. */
export interface Task {
  label: string;
  fraction: number;
  /** Null until there is enough to go on. */
  secondsLeft: number | null;
}

/** Starts the clock, and returns a function that describes the task at each later stage. */
export function timeTask(): (label: string, fraction: number) => Task {
  const started = performance.now();
  return (label, fraction) => {
    const seconds = (performance.now() - started) / 1000;
    const known = seconds > 0.5 && fraction > 0.02;
    return { label, fraction, secondsLeft: known ? (seconds * (1 - fraction)) / fraction : null };
  };
}
