import { type FormEvent, type ReactNode } from 'react';
import { askedRecipe } from '../../../engine/results';
import { describeAllocation, parseSize } from '../../../studies/goals/allocate';
import { fixed, sentence } from '../../format';
import { useKept } from '../../state/kept';
import { keepRun, useReport, useStudio } from '../../state/studio';
import { typedNumber } from '../../typed-numbers';
import { GoalDialog, SearchStatus } from './GoalDialog';
import { goalTasks, readBox, useSearch } from './search';

function BudgetForm(): ReactNode {
  const recipe = useStudio((state) => state.recipe);
  const packed = useReport()?.size.packedBytes;
  const search = useSearch();
  const [text, setText] = useKept('size budget', packed ? `${Math.ceil(packed / 1000)} kB` : '');
  const { value: budget, fault } = readBox(
    text.replace(/[\d.,]+/, (digits) => `${typedNumber(digits)}`),
    parseSize,
  );
  const submit = (event: FormEvent): void => {
    event.preventDefault();
    if (budget === null) return;
    search.start('Allocating', async (job) => {
      const report = await goalTasks.allocateBits(job, recipe, budget);
      keepRun(report);
      return { recipe: askedRecipe(report), conclusion: describeAllocation(report, budget) };
    });
  };
  return (
    <>
      <form onSubmit={submit}>
        <fieldset disabled={search.task !== null}>
          <label className="line">
            Packed size at most
            <input
              type="text"
              value={text}
              placeholder="250 kB"
              aria-invalid={text !== '' && fault !== null}
              onChange={(event) => setText(event.target.value)}
            />
          </label>
          {text !== '' && fault && <p className="caution">{sentence(fault)}</p>}
          <p className="hint">
            Packed size counts each code at exactly M bits, with the scales and the float parameters. An ONNX file is
            larger, since it rounds M up. {packed && `The current recipe takes ${fixed(packed, 0)} bytes.`}
          </p>
          <button className={search.outcome?.recipe ? undefined : 'primary'} disabled={budget === null}>
            Allocate
          </button>
        </fieldset>
      </form>
      <SearchStatus search={search} />
    </>
  );
}

export function Allocator(): ReactNode {
  return (
    <GoalDialog
      title="Fit a size budget"
      description="Gives each layer its own weight bits M, for the least total previewed error within the budget. Activation formats and float layers stay as they are."
    >
      <BudgetForm />
    </GoalDialog>
  );
}
