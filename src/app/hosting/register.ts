/**
 * Installs the service worker once the page has loaded, and tells each new one which build this tab runs. `entry` is
 * the address of the page's script. Nothing here reloads the page: a first visit stays as the host served it.
 */
export function keepForOffline(entry: string): void {
  // Browsers offer service workers only on https and on loopback.
  if (!import.meta.env.PROD || !('serviceWorker' in navigator)) return;
  const { serviceWorker } = navigator;
  const announce = (): void => serviceWorker.controller?.postMessage(entry);
  serviceWorker.addEventListener('controllerchange', announce);
  addEventListener('load', () => {
    announce();
    serviceWorker.register('./service-worker.js').catch((error: unknown) => {
      console.warn('Tightbit could not be kept for offline use.', error);
    });
  });
}
