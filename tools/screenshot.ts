// Takes the README's picture from the built site: node tools/run.mjs tools/screenshot.ts
import { withPage } from './browser';

await withPage({ isolated: true }, async (page) => {
  await page.getByRole('button', { name: 'State of the Union Llama' }).click();
  const more = page.getByRole('button', { name: /^Measure \d+ more/ });
  for (let round = 0; round < 2; round++) {
    await more.click();
    await more.waitFor({ state: 'hidden' });
  }
  await more.waitFor();
  await page.screenshot({ path: 'docs/studio.png' });
});
