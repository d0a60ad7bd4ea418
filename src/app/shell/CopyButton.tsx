import { useEffect, useState, type ReactNode } from 'react';

const SHOWN_MS = 2000;

/** Where the browser keeps the clipboard from us, the text is shown for copying by hand. */
export function CopyButton({ text, children }: { text: () => string; children: ReactNode }): ReactNode {
  const [copied, setCopied] = useState(false);
  const [refused, setRefused] = useState<string | null>(null);
  useEffect(() => {
    if (!copied) return;
    const timer = setTimeout(() => setCopied(false), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [copied]);

  async function copy(): Promise<void> {
    const value = text();
    try {
      await navigator.clipboard.writeText(value);
      setCopied(true);
      setRefused(null);
    } catch {
      setRefused(value);
    }
  }
  return (
    <>
      <button onClick={() => void copy()} aria-live="polite">
        {copied ? 'Copied' : children}
      </button>
      {refused !== null && (
        <textarea
          readOnly
          autoFocus
          aria-label="Text to copy"
          value={refused}
          onFocus={({ target }) => target.select()}
        />
      )}
    </>
  );
}
