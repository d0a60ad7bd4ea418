/** The path of a Chromium or Chrome on this machine, or null when there is none. */
export function findChromium(): string | null;

/** The Vulkan manifest of the software GPU that ships beside `chromium`, or null when it has none. */
export function findSwiftShader(chromium?: string | null): string | null;
