import { Dialog } from 'radix-ui';
import { type ReactNode, type RefObject } from 'react';
import { askedRecipe, type Report } from '../../../engine/results';
import { FORMAT_INFO, isOnnxFormat } from '../../../export/catalog';
import { EXPORT_FORMATS, type ExportFormat } from '../../../recipe/export-formats';
import type { HeldRun } from '../../engine/blobs';
import { useKept } from '../../state/kept';
import { knownRuns } from '../../state/studio';
import { useWorkspace } from '../../state/workspace';
import { fileStem } from '../describe';
import '../goals/goals.css';
import './exports.css';
import { Offer } from './Offer';
import { exportTasks, sourceFiles, useRefusals } from './saving';

interface Props {
  run: HeldRun;
  /** Takes the focus back. */
  opener: RefObject<HTMLButtonElement | null>;
  onClose: () => void;
}

function otherRuns(report: Report): Report[] {
  return knownRuns().filter((other) => other !== report);
}

function Offers({ run }: { run: HeldRun }): ReactNode {
  const { model, recipe } = run.report;
  const { refusals, failure } = useRefusals(recipe);
  const [external, setExternal] = useKept('export external', false);
  const [certified, setCertified] = useKept('export certificate', false);
  const [cached, setCached] = useKept('export cache', true);
  const hasCache = useWorkspace(({ opened }) => opened?.model?.hasCache);
  const stem = fileStem(model, askedRecipe(run.report));
  const offer = (format: ExportFormat): ReactNode => {
    const { ending, loading, ...info } = FORMAT_INFO[format];
    const name = stem + ending;
    const externalData = external && isOnnxFormat(format);
    return (
      <Offer
        key={format}
        {...info}
        refusal={refusals?.[format]}
        loading={loading(name)}
        write={(job) =>
          exportTasks.write(job, run, format, {
            name,
            externalData,
            certified: certified && isOnnxFormat(format),
            keyValueCache: cached || !hasCache || !isOnnxFormat(format),
            source: sourceFiles(),
          })
        }
      />
    );
  };
  return (
    <>
      {failure && (
        <p className="failure" role="alert">
          {failure}
        </p>
      )}
      <Offer
        label="HTML report"
        readers="Any browser"
        summary="One file with the charts and the overflow certificate of the measured ONNX file."
        refusal={null}
        write={(job) => exportTasks.html(job, run, stem, otherRuns(run.report))}
      />
      {EXPORT_FORMATS.filter((format) => !isOnnxFormat(format)).map(offer)}
      {EXPORT_FORMATS.filter(isOnnxFormat).toReversed().map(offer)}
      <label className="external">
        <input type="checkbox" checked={external} onChange={({ target }) => setExternal(target.checked)} />
        <span>
          External data{' '}
          <span className="hint">keeps an ONNX file’s tensors in a second file. Always on beyond 512 MiB.</span>
        </span>
      </label>
      <label className="external">
        <input type="checkbox" checked={certified} onChange={({ target }) => setCertified(target.checked)} />
        <span>
          Certificate{' '}
          <span className="hint">
            adds the verdict as JSON to an ONNX file, with a short Python script that checks it.
          </span>
        </span>
      </label>
      {hasCache && (
        <label className="external">
          <input type="checkbox" checked={cached} onChange={({ target }) => setCached(target.checked)} />
          <span>
            Key-value cache{' '}
            <span className="hint">makes generation fast. Without it an ONNX file takes input_ids alone.</span>
          </span>
        </label>
      )}
    </>
  );
}

export default function ExportDialog({ run, opener, onClose }: Props): ReactNode {
  return (
    <Dialog.Root open onOpenChange={onClose}>
      <Dialog.Portal>
        <Dialog.Overlay className="goal-overlay">
          <Dialog.Content className="card goal formats" onCloseAutoFocus={() => opener.current?.focus()}>
            <div className="line">
              <Dialog.Title>More formats</Dialog.Title>
              <Dialog.Close>Close</Dialog.Close>
            </div>
            <Dialog.Description className="muted">
              Each holds the codes that were measured. Several files come as a zip archive.
            </Dialog.Description>
            <Offers run={run} />
          </Dialog.Content>
        </Dialog.Overlay>
      </Dialog.Portal>
    </Dialog.Root>
  );
}
