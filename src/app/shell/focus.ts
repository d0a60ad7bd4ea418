const REGIONS = 'section, aside, main, [role="dialog"], [role="tabpanel"]';

/** When the focused control goes or is disabled, the focus moves to the nearest region that is left, not to the body. */
export function keepFocus(): () => void {
  let trail: Element[] = [];
  const listening = new AbortController();
  const follow = (event: Event): void => {
    trail = event.composedPath().filter((target) => target instanceof Element);
  };
  addEventListener('focusin', follow, { signal: listening.signal });
  addEventListener('pointerdown', follow, { signal: listening.signal });
  const observer = new MutationObserver(() => {
    const [last] = trail;
    if (!last || (last.isConnected && !last.matches(':disabled'))) return;
    if (document.activeElement !== document.body && document.activeElement !== last) return;
    const region = trail.find((each) => each.isConnected && each.matches(REGIONS)) ?? document.querySelector('main');
    if (!(region instanceof HTMLElement)) return;
    if (!region.hasAttribute('tabindex')) region.tabIndex = -1;
    region.focus({ preventScroll: true });
  });
  observer.observe(document.body, { subtree: true, childList: true, attributeFilter: ['disabled'] });
  return () => {
    listening.abort();
    observer.disconnect();
  };
}
