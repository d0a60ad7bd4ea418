// Takes the README's picture from the built site: node tools/run.mjs tools/screenshot.ts
import { withPage } from './browser';

await withPage({ isolated: true }, async (page) => {
  await page.getByRole('button', { name: 'State of the Union Llama' }).click();
  await page.getByText(/^\d\d points measured/).waitFor();
  await page.screenshot({ path: 'docs/studio.png' });
});
