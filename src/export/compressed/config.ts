import { groupBy } from '../../base/collections';
import type { SourceFile } from '../../base/files';
import type { Scheme } from './module';

/** `ignore` names the linear modules that stay float. Unless it `isComplete`, the rounded ones are listed too. */
export function quantizationConfig(
  modules: { name: string; scheme: Scheme }[],
  ignore: string[],
  isComplete: boolean,
): object {
  const alike = groupBy(modules, ({ scheme }) => scheme);
  const groups = alike.map((members, index) => {
    const names = members.map(({ name }) => name);
    // In vLLM the head is no linear module.
    const targets =
      alike.length === 1 && isComplete ? ['Linear', ...names.filter((name) => name === 'lm_head')] : names;
    return [`group_${index}`, { targets, ...members[0].scheme }];
  });
  const formats = [...new Set(modules.map(({ scheme }) => scheme.format))];
  return {
    quant_method: 'compressed-tensors',
    format: formats.length === 1 ? formats[0] : 'mixed-precision',
    quantization_status: 'compressed',
    config_groups: Object.fromEntries(groups),
    ignore,
  };
}

/** What takes the place of the source's `configFile`. Python tells 10000.0 from 10000, so whole floats keep their point. */
export async function configText(configFile: SourceFile, config: object): Promise<string> {
  const written = (await configFile.blob.text()).matchAll(/("\w+")\s*:\s*(-?\d+(?=[.eE])[\d.eE+-]+)/g);
  const floats = new Set([...written].map(([, key, value]) => `${key}: ${Number(value)}`));
  const text = JSON.stringify(config, null, 2);
  return `${text.replace(/"\w+": -?\d+(?=,?$)/gm, (entry) => (floats.has(entry) ? `${entry}.0` : entry))}\n`;
}
