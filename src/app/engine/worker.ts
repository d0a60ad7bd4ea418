import { expose } from 'comlink';
import { warmRuntime } from '../../model/warm-up';
import { Engine } from './engine';

expose(new Engine());
void warmRuntime();
