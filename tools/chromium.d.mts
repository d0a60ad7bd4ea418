/** The path of a Chromium or Chrome on this machine, or null when there is none. */
export function findChromium(): string | null;

/** The variables that let Dawn, in a child process, use Chromium's software GPU. Empty when there is none. */
export function softwareGpuEnvironment(): Record<string, string>;
