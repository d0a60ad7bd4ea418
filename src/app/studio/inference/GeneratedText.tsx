import { proxy } from 'comlink';
import { useMemo, useState, type ReactNode } from 'react';
import { workerTasks } from '../../engine/bridge';
import type * as inferenceTasks from '../../engine/tasks/inference';
import { counted } from '../../format';
import { keptText, useKept, useKeptChoice } from '../../state/kept';
import { useHeldFile } from '../../state/studio';
import { useWorkspace } from '../../state/workspace';
import { Awaited, UNMEASURED } from '../Awaited';
import { Radios } from '../controls/Radios';
import { useAnswer, type Question } from '../useAnswer';

const tasks = workerTasks<typeof inferenceTasks>('inference');
const TOKENS = 48;
const TEMPERATURES = [0, 0.7];
const SIDES = { float: 'Float', quantized: 'Quantized' };

function Columns({ texts: { prompt, shared, own } }: { texts: inferenceTasks.Texts }): ReactNode {
  return (
    <div className="pair">
      {(['float', 'quantized'] as const).map((side) => (
        <section key={side}>
          <h3>{SIDES[side]}</h3>
          <blockquote data-testid={`text-${side}`}>
            <strong>{prompt}</strong>
            {shared}
            {own[side] && <mark>{own[side]}</mark>}
          </blockquote>
        </section>
      ))}
    </div>
  );
}

export function GeneratedText(): ReactNode {
  const file = useHeldFile();
  const readsText = useWorkspace(({ opened }) => opened?.model?.hasTokenizer);
  const chats = useWorkspace(({ opened }) => opened?.model?.hasChatTemplate);
  const [typed, setTyped] = useKept('prompt', '');
  const [temperature, setTemperature] = useKeptChoice('temperature', TEMPERATURES, TEMPERATURES[1]);
  const [wantsChat, setAsChat] = useKept('as chat', false);
  const [seed, setSeed] = useState(0);
  const asChat = wantsChat && Boolean(chats);
  const question = useMemo((): Question<inferenceTasks.Texts> | null => {
    const writing = { temperature, seed, asChat, count: TOKENS };
    // Typing starts nothing, but whatever does start takes the prompt as it stands then.
    return file && ((job, show) => tasks.write(job, file, readsText ? keptText('prompt') : '', writing, proxy(show)));
  }, [file, temperature, seed, asChat, readsText]);
  const { value: texts, failure, done } = useAnswer(question);
  return (
    <section className="card inference" aria-label="Generated text" aria-busy={!done}>
      <header>
        <h2>Float and quantized, side by side</h2>
        <p className="hint">
          Both models go on from one prompt and draw the same random numbers, so any difference comes from quantization.
          The text is marked from where they part.
          {!readsText && ' Add the model’s tokenizer.json to see words in place of token numbers.'}
        </p>
      </header>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          setSeed(seed + 1);
        }}
      >
        <input
          type="text"
          aria-label="Prompt"
          placeholder="A prompt, or the start of the first sample"
          disabled={!readsText}
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
        <Radios
          label="Choice of tokens"
          values={TEMPERATURES}
          chosen={temperature}
          nameOf={(temperature) => (temperature ? `Sampled at ${temperature}` : 'Likeliest')}
          choose={setTemperature}
        />
        {chats && (
          <label className="toggle">
            <input type="checkbox" checked={asChat} onChange={({ target }) => setAsChat(target.checked)} />
            As a chat message
          </label>
        )}
        <button className="primary">Write</button>
      </form>
      {texts ? <Columns texts={texts} /> : <Awaited failure={failure}>{file ? 'Writing…' : UNMEASURED}</Awaited>}
      {texts && done && (
        <footer className="hint">
          They agree on {texts.agreed === texts.tokens ? 'all' : `the first ${texts.agreed} of`}{' '}
          {counted(texts.tokens, 'token')}.
        </footer>
      )}
    </section>
  );
}
