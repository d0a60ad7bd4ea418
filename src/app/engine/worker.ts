import { expose } from 'comlink';
import { warmRuntime } from '../../runtime/warm-up';
import { Engine } from './engine';

expose(new Engine());
void warmRuntime();
