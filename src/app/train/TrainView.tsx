import type { ReactNode } from 'react';
import { PRESETS } from '../../train/presets';
import { Curves } from './Curves';
import { DataControls } from './DataControls';
import { PlanControls } from './PlanControls';
import { Runs } from './Runs';
import { startPreset, useTraining } from './store';
import '../styles/controls.css';
import '../styles/studio.css';
import './train.css';

export default function TrainView(): ReactNode {
  const reading = useTraining((state) => state.reading);
  return (
    <main className="train">
      <aside className="controls" aria-label="Training plan">
        <DataControls />
        <PlanControls />
      </aside>
      <div className="view">
        <section className="card" aria-label="Presets">
          <header>
            <h2>Train with quantization in the loop</h2>
            <p className="hint">
              Some methods shape a network while it learns. Each preset is a small version of one paper’s comparison,
              and takes a minute or two.
            </p>
          </header>
          <div className="presets">
            {Object.values(PRESETS).map((preset) => (
              <button key={preset.label} className="demo" disabled={reading} onClick={() => void startPreset(preset)}>
                <strong>{preset.label}</strong>
                <span>{preset.summary}</span>
              </button>
            ))}
          </div>
        </section>
        <Runs />
        <Curves />
      </div>
    </main>
  );
}
