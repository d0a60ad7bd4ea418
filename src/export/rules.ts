// Reasons why a format cannot hold a run. They go by the recipe alone, so they are known before any layer is solved.
import type { LayerPlan } from '../recipe/plan';

/** Gives a reason with the setting to change, or false. */
export type Rule = (planned: LayerPlan) => string | false;

/** Names the layer unless the reason is that of every layer. */
export function firstReason(layers: LayerPlan[], rules: Rule[]): string | null {
  for (const rule of rules) {
    const reasons = layers.map(rule);
    const at = reasons.findIndex(Boolean);
    if (at < 0) continue;
    const general = reasons.every((reason) => reason === reasons[at]);
    return general ? `${reasons[at]}` : `in layer "${layers[at].layer.name}", ${reasons[at]}`;
  }
  return null;
}
