/** Where a model can be had again: a demo's name, or a URL or Hub name with the mirror that it came from. */
export type Origin = { demo: string } | { model: string; hub?: string };
