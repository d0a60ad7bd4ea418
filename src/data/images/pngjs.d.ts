/** The build that carries its own Buffer and zlib, and so runs alike in a worker and in Node. */
declare module 'pngjs/browser.js' {
  import * as pngjs from 'pngjs';
  export default pngjs;
}
