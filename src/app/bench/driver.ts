/** Only bounds a hang. */
const PATIENCE_MS = 300_000;

/** Works a second copy of the page, in a frame, through its controls alone. */
export class Driver {
  private constructor(
    private readonly frame: HTMLIFrameElement,
    private readonly signal: AbortSignal,
  ) {}

  static async open(host: HTMLElement, signal: AbortSignal): Promise<Driver> {
    const frame = Object.assign(document.createElement('iframe'), {
      title: 'The studio under test',
      src: './?backend=cpu',
    });
    const loaded = new Promise((resolve) => frame.addEventListener('load', resolve));
    host.replaceChildren(frame);
    // Browsers do not draw a frame that is out of sight.
    host.scrollIntoView({ block: 'nearest' });
    await loaded;
    return new Driver(frame, signal);
  }

  get window(): Window & typeof globalThis {
    return this.frame.contentWindow as Window & typeof globalThis;
  }

  all<Found extends Element = HTMLElement>(selector: string): Found[] {
    return [...this.window.document.querySelectorAll<Found>(selector)];
  }

  labelled(selector: string, text: string): HTMLElement | undefined {
    return this.all(selector).find(({ textContent }) => textContent.trim().startsWith(text));
  }

  /** Resolves when `find` has something and the frame that shows it has been drawn. */
  async until<Found>(find: () => Found | undefined | false): Promise<Found> {
    for (const deadline = performance.now() + PATIENCE_MS; performance.now() < deadline;) {
      await new Promise((resolve) => this.window.requestAnimationFrame(resolve));
      this.signal.throwIfAborted();
      const [alert] = this.all('[role="alert"]');
      if (alert) throw new Error(alert.textContent);
      const found = find();
      if (!found) continue;
      await this.pause(0);
      return found;
    }
    throw new Error('The studio under test stopped answering.');
  }

  pause(milliseconds: number): Promise<void> {
    return new Promise((resolve) => setTimeout(resolve, milliseconds));
  }

  slider(symbol: string): HTMLInputElement {
    return (this.labelled('.control label', `${symbol} `) as HTMLLabelElement).control as HTMLInputElement;
  }

  slide(slider: HTMLInputElement, value: number): void {
    // React watches the element's own `value`, and would take an assignment to it for one of its own.
    Reflect.set(this.window.HTMLInputElement.prototype, 'value', String(value), slider);
    slider.dispatchEvent(new this.window.Event('input', { bubbles: true }));
  }

  close(): void {
    this.frame.remove();
  }
}
