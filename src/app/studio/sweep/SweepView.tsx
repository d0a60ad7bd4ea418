import type { ReactNode } from 'react';
import { useSweep } from '../../state/sweep';
import { GridForm } from './GridForm';
import './sweep.css';
import { SweepCharts } from './SweepCharts';
import { SweepTable } from './SweepTable';

export default function SweepView(): ReactNode {
  const sweep = useSweep((state) => state.sweep);
  return (
    <>
      <GridForm />
      {sweep && <SweepCharts sweep={sweep} />}
      {sweep && <SweepTable sweep={sweep} />}
    </>
  );
}
