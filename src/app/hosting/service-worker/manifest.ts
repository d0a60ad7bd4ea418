export interface SiteFile {
  /** From the site's folder. */
  path: string;
  /** Its hash, as `fetch` checks it. */
  integrity: string;
  /** Kept when it is first used, rather than on the first visit. */
  onUse: boolean;
}

/** One build of the site. */
export interface Manifest {
  version: string;
  files: SiteFile[];
}
