import { useEffect, useState, type ReactNode } from 'react';
import { receiveFiles } from './receive';
import { droppedFiles } from './dropped';

/** Makes the whole window take files. */
export function DropTarget(): ReactNode {
  // Entering a child comes before leaving its parent, so the count is zero only outside the window.
  const [depth, setDepth] = useState(0);
  useEffect(() => {
    const listening = new AbortController();
    const on = (type: 'dragenter' | 'dragleave' | 'dragover' | 'drop', act?: (files: DataTransfer) => void): void => {
      const listener = (event: DragEvent): void => {
        if (!event.dataTransfer?.types.includes('Files')) return;
        event.preventDefault();
        act?.(event.dataTransfer);
      };
      window.addEventListener(type, listener, { signal: listening.signal });
    };
    on('dragenter', () => setDepth((count) => count + 1));
    on('dragleave', () => setDepth((count) => Math.max(0, count - 1)));
    on('dragover');
    on('drop', (transfer) => {
      setDepth(0);
      void receiveFiles(droppedFiles(transfer), [...transfer.files]);
    });
    return () => listening.abort();
  }, []);
  return depth > 0 && <div className="drop-overlay">Drop a model, its data, or both</div>;
}
