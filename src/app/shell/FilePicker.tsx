import { useRef, type ChangeEvent, type ReactNode } from 'react';
import { receiveFiles } from './receive';

function pick({ target }: ChangeEvent<HTMLInputElement>): void {
  const given = [...(target.files ?? [])];
  const files = given.map((file) => ({ name: file.webkitRelativePath || file.name, blob: file }));
  // Otherwise picking the same file again would raise no event.
  target.value = '';
  if (files.length > 0) void receiveFiles(async () => files, given);
}

interface Props {
  className?: string;
  folder?: boolean;
  children: ReactNode;
}

export function FilePicker({ className, folder = false, children }: Props): ReactNode {
  const input = useRef<HTMLInputElement>(null);
  return (
    <>
      <button className={className} onClick={() => input.current?.click()}>
        {children}
      </button>
      <input ref={input} type="file" multiple hidden onChange={pick} {...(folder && { webkitdirectory: '' })} />
    </>
  );
}
